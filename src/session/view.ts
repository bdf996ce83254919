import { badValue } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { Moment } from '../motion/moment.js';
import type { SampleClock, SampleOptions } from './sample-clock.js';

/** How a game makes, moves and destroys whatever it draws an object with, such as a mesh. */
export interface ViewHooks<Node, State, From extends unknown[] = []> {
  /** An object is about to be drawn for the first time. Return nothing to leave it out. */
  create(object: State, ...from: From): Node | undefined;
  /** Called in every frame, the first too. `object` is used again, so copy what you keep. */
  update(node: Node, object: State): void;
  /** The object is no longer drawn. */
  destroy(node: Node): void;
}

/** Keeps a game's scene in step with what is to be drawn. */
export interface View {
  /** Call it once in each frame. It calls the hooks before it returns, `destroy` first. */
  update(options?: Omit<SampleOptions, 'into'>): void;
  /** Destroys every node. A later `update` makes them again. */
  clear(): void;
}

/** Shows a view each object that is there at a moment. */
export type Drawer = (moment: Moment, view: NodeView) => void;

interface Slot {
  state: AnyObject;
  /** The peer whose object it is. */
  from: unknown;
  node?: unknown;
  isMade: boolean;
  frame: number;
}

const NO_OPTIONS = {};

export class NodeView implements View {
  readonly #hooks: ViewHooks<unknown, AnyObject, [from?: unknown]>;
  /** By entity. */
  readonly #slots = new Map<object, Slot>();
  readonly #moment = new Moment();
  #frame = 0;
  #drawnCount = 0;

  constructor(
    hooks: unknown,
    readonly clock: SampleClock,
    readonly drawAll: Drawer,
  ) {
    this.#hooks = hooks as ViewHooks<unknown, AnyObject>;
    for (const name of ['create', 'update', 'destroy'] as const)
      if (typeof this.#hooks?.[name] !== 'function')
        throw badValue(name, 'a function', this.#hooks?.[name]);
  }

  /** Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'View';
  }

  update(options: Omit<SampleOptions, 'into'> = NO_OPTIONS): void {
    this.#frame++;
    this.#drawnCount = 0;
    this.drawAll(this.clock.read(options, this.#moment), this);
    if (this.#drawnCount < this.#slots.size) this.#destroyUndrawn();
    // Nodes go before others are made, so that a game can find them by id or take them from a pool.
    this.#slots.forEach(this.#updateNode);
  }

  clear(): void {
    this.#frame++;
    this.#destroyUndrawn();
  }

  /** Notes that an entity is drawn in this frame, and gives the object to sample it into. */
  stateOf(entity: object, from?: unknown): AnyObject {
    let slot = this.#slots.get(entity);
    if (!slot)
      this.#slots.set(
        entity,
        (slot = { state: { type: '' }, from, node: undefined, isMade: false, frame: 0 }),
      );
    slot.frame = this.#frame;
    this.#drawnCount++;
    return slot.state;
  }

  readonly #updateNode = (slot: Slot): void => {
    if (!slot.isMade) {
      // A hook that throws is not called again for this object.
      slot.isMade = true;
      slot.node = this.#hooks.create(slot.state, slot.from);
    }
    if (slot.node !== undefined) this.#hooks.update(slot.node, slot.state);
  };

  #destroyUndrawn(): void {
    for (const [entity, { node, frame }] of this.#slots) {
      if (frame === this.#frame) continue;
      this.#slots.delete(entity);
      if (node !== undefined) this.#hooks.destroy(node);
    }
  }
}
