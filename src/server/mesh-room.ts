import { GameStateError } from '../codec/error.js';
import type { Presence } from '../room/protocol.js';
import type { Ending } from './client.js';
import { ServerRoom, type Member } from './room.js';

/** Tells the players of one room about each other, and passes their signals on. No game state comes this way. */
export class MeshRoom extends ServerRoom {
  /** Its game goes on without the server. */
  close(): void {}

  protected checkRoomFor({ id }: Presence): void {
    const { maxPlayers } = this.settings;
    if (this.members.has(id) || this.members.size < maxPlayers) return;
    const message =
      `The room is full: its limit is ${maxPlayers} players. In a room each player sends to every ` +
      'other, which works up to about eight. For more, use an SFU such as LiveKit';
    throw new GameStateError('room-full', message);
  }

  protected handleJoin(member: Member): void {
    const others = [...this.members.values()].filter((other) => other !== member);
    for (const { client } of others) client.send({ type: 'joined', player: member.presence });
    this.welcome(
      member,
      others.map(({ presence }) => presence),
    );
  }

  /** The sender is named by us, and the recipient is looked for in this room alone. */
  protected handleSignal({ presence }: Member, to: string, signal: string): void {
    this.members.get(to)?.client.send({ type: 'signal', from: presence.id, signal });
  }

  protected handleEnd({ presence: { id } }: Member, how: Ending): void {
    const type = how === 'dropped' ? how : 'left';
    for (const { client } of this.members.values()) client.send({ type, id });
    if (!this.members.size) this.onEmpty();
  }
}
