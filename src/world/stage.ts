import type { Catalog } from '../codec/catalog.js';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Moment } from '../motion/moment.js';
import { PoseSampler } from '../motion/world-pose.js';
import { parentTypes } from '../replication/identity.js';
import { MAX_PARENT_DEPTH } from '../replication/limits.js';
import type { NodeView } from '../session/view.js';
import type { Entry } from './entry.js';
import type { HandOver } from './hand-over.js';

/** The longest delay, by when a removed object has been played out. */
const AFTERLIFE_MS = 5000;
const TIDY_MS = 500;
const MAX_ENDED = 16_384;

/** The lives of one id that may be drawn. */
interface Role {
  type: string;
  id: Integer;
  current?: HandOver;
  /** Oldest first. */
  ended: HandOver[];
}

/** The shared objects that are drawn. One comes on when delayed playback reaches it, and stays until played out. */
export class Stage {
  readonly poses: PoseSampler<HandOver, Moment>;
  /** By type and id. */
  readonly #roles = new Map<string, Map<Integer, Role>>();
  /** The same in one list, or empty until that is next needed. */
  readonly #list: Role[] = [];
  /** Oldest first. */
  readonly #endings: { role: Role; at: number }[] = [];
  #tidiedAt = -Infinity;

  constructor(
    catalog: Catalog,
    readonly now: () => number,
  ) {
    this.poses = new PoseSampler<HandOver, Moment>({
      parentTypes: parentTypes(catalog),
      maxDepth: MAX_PARENT_DEPTH,
      find: ({ name }, id, moment) => this.find(name, id, moment),
      sample: (drawing, moment, out) => drawing.sample(moment, out),
    });
  }

  /** Takes what draws an entry now. */
  note({ layout, id, shown, drawing }: Entry): void {
    const current = shown && drawing;
    const byId = (layout && this.#roles.get(layout.name)) ?? new Map<Integer, Role>();
    let role = byId.get(id);
    if (role?.current === current) return;
    if (!role) {
      this.#roles.set(layout!.name, byId.set(id, (role = { type: layout!.name, id, ended: [] })));
      this.#list.length = 0;
    }
    if (role.current) {
      role.ended.push(role.current);
      this.#endings.push({ role, at: this.now() });
    }
    role.current = current;
    this.#tidy();
  }

  find(type: string, id: Integer, moment: Moment): HandOver | undefined {
    const role = this.#roles.get(type)?.get(id);
    return role && drawingAt(role, moment);
  }

  sampleAll(moment: Moment, objects: AnyObject[]): void {
    const roles = this.#all;
    let count = 0;
    for (let index = 0; index < roles.length; index++) {
      const { type } = roles[index]!;
      const drawing = drawingAt(roles[index]!, moment);
      if (!drawing) continue;
      if (objects[count]?.type !== type) objects[count] = { type };
      drawing.sample(moment, objects[count++]!);
    }
    objects.length = count;
  }

  draw(moment: Moment, view: NodeView): void {
    const roles = this.#all;
    for (let index = 0; index < roles.length; index++) {
      const drawing = drawingAt(roles[index]!, moment);
      drawing?.sample(moment, view.stateOf(drawing));
    }
  }

  clear(): void {
    this.#roles.clear();
    this.#list.length = this.#endings.length = 0;
  }

  get #all(): Role[] {
    const list = this.#list;
    if (!list.length)
      for (const byId of this.#roles.values()) for (const role of byId.values()) list.push(role);
    return list;
  }

  #tidy(): void {
    const now = this.now();
    const endings = this.#endings;
    if (now - this.#tidiedAt < TIDY_MS && endings.length <= MAX_ENDED) return;
    this.#tidiedAt = now;
    const kept = endings.findIndex(
      ({ at }, index) => now - at < AFTERLIFE_MS && endings.length - index < MAX_ENDED / 2,
    );
    for (const { role } of endings.splice(0, kept < 0 ? Infinity : kept)) {
      role.ended.shift();
      if (role.current || role.ended.length) continue;
      this.#roles.get(role.type)!.delete(role.id);
      this.#list.length = 0;
    }
  }
}

/** The latest life that has begun, unless it is over. */
function drawingAt({ current, ended }: Role, moment: Moment): HandOver | undefined {
  if (current && !current.isUnborn(moment)) return current;
  for (let index = ended.length - 1; index >= 0; index--) {
    const drawing = ended[index]!;
    if (!drawing.isUnborn(moment)) return drawing.isPlayedOut(moment) ? undefined : drawing;
  }
  return undefined;
}
