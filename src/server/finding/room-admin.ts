import { badValue, GameStateError } from '../../codec/error.js';
import { checkNewRoom, type NewRoom, type RoomInfo } from '../../room/listing.js';
import { callProcess } from '../cluster/process-link.js';
import { isName, NAME_RULE } from '../reader.js';
import type { OwnRooms, Redirect } from './own-rooms.js';
import { checkChanges, type RoomChanges } from './room-entry.js';
import { route, type Order, type Route } from './router.js';

/** With no `changes`, it makes the room. */
export interface AdminCall {
  order: Order;
  changes?: RoomChanges;
}

export function checkRoomName(name: unknown): string {
  if (isName(name)) return name.normalize();
  throw badValue('name', `text of ${NAME_RULE}`, name);
}

/** Makes and changes rooms for the server's own code, in whichever process they belong. */
export class RoomAdmin {
  constructor(readonly rooms: OwnRooms) {}

  async create({ name, ...room }: NewRoom & { name?: string } = {}): Promise<RoomInfo> {
    const create = checkNewRoom(room);
    if (name !== undefined && create.isPrivate)
      throw badValue('name', 'left out for a private room', name);
    return this.#deliver({
      search: name === undefined ? {} : { name: checkRoomName(name) },
      create,
    });
  }

  async update(name: string, changes: RoomChanges): Promise<RoomInfo> {
    return this.#deliver({ search: { name: checkRoomName(name) } }, checkChanges(changes));
  }

  /** In the room's own process. */
  async answer({ order, changes }: AdminCall): Promise<RoomInfo | Redirect> {
    const { rooms } = this;
    if (!rooms.entries.has(order.name) && rooms.refusal) return {};
    return rooms.visit(order, (entry) => {
      if (changes) {
        entry.update(changes);
        return entry.info;
      }
      if (entry.exists) throw badValue('name', 'one that no room has', order.name);
      if (entry.spec !== order.spec) rooms.remake(entry, order.spec!);
      rooms.reserve(entry);
      return entry.info;
    });
  }

  async #deliver(wanted: Route, changes?: RoomChanges): Promise<RoomInfo> {
    const { joinMs } = this.rooms.settings.limits;
    const deadline = performance.now() + joinMs;
    let info: RoomInfo | undefined;
    await route(
      this.rooms,
      [wanted],
      async (order, process) => {
        const call = { order, changes };
        const answer = await (process ? callProcess(process, call) : this.answer(call));
        return 'name' in answer ? void (info = answer) : answer;
      },
      () => performance.now() < deadline,
    );
    if (info) return info;
    throw new GameStateError('timeout', `The room's process did not answer within ${joinMs} ms`);
  }
}
