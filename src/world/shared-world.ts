import { badValue, GameStateError } from '../codec/error.js';
import { fitsInteger, narrow, type Integer } from '../codec/integer.js';
import type { AnyObject, Layout } from '../codec/layout.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import { keepUnread } from '../codec/unread.js';
import { Moment } from '../motion/moment.js';
import type { WorldPose } from '../motion/world-pose.js';
import { idOf } from '../common/identity.js';
import { isInternal, isShareable } from '../common/internal-types.js';
import { MAX_RELAYED_BYTES } from '../common/limits.js';
import { tooLarge } from '../session/outgoing-state.js';
import { closedError } from '../session/event-hub.js';
import type { ObjectNamed, Peer, PeerState, TypeName } from '../session/peer.js';
import type { SampleOptions } from '../session/sample-clock.js';
import type { Publishable, PublishOptions } from '../session/publishing.js';
import type { Session, Unwrapped } from '../session/session.js';
import { NodeView, type View, type ViewHooks } from '../session/view.js';
import { Announcer } from './announcer.js';
import { absent, Editor } from './editor.js';
import type { Entry } from './entry.js';
import type { ClaimRequest, Owner, SharedObject, WorldEvent } from './events.js';
import type { HandOver } from './hand-over.js';
import type { ClaimCheck } from './referee.js';
import { MAX_SHARED_OBJECTS, Registry, type RegistryListener } from './registry.js';
import { Scene } from './scene.js';
import type { Keeper, Store } from './store.js';
import { THE_HOST, type Ownership } from './ownership.js';
import type { SessionCore } from '../session/core.js';

/** The options of `world.publish`. A shared object is for everyone, so there is no `to`. */
export interface SharedPublishOptions extends Omit<PublishOptions, 'history' | 'to'> {
  /** For an object that this call makes: no one can claim it until we release it. */
  hold?: boolean;
  /** For an object that this call makes: it is removed when its owner leaves, and does not pass to the host. */
  leavesWithOwner?: boolean;
}

/** The options of a `SharedWorld` on a server. In a page, either one throws `invalid-value`. */
export interface SharedWorldOptions<D extends TypeDefinition = never> {
  /**
   * Whether a player may claim, update or make an object that it does not own. By default it may. A
   * refused claim resolves to `false`, and a refused new object is removed from its creator's
   * world.
   */
  allowClaim?: (claim: ClaimRequest<D>) => boolean;
  /** Where the world is saved. It is loaded before the first player joins. */
  store?: Store;
}

/** A server's game. */
interface Keeping {
  createKeeper(world: SharedWorld, registry: Registry, store: Store): Keeper;
}

const EVENTS = ['add', 'change', 'owner', 'remove', 'host'];
/** An id is 32 random bits and then a count, which together are still a safe integer. */
const IDS_PER_BLOCK = 2 ** 20;
const NO_OPTIONS = {};

/**
 * Objects that belong to the room. Each has one owner, who moves it, and outlives that owner. One
 * player is the host, who decides claims. Every player makes a world of its own on its game.
 */
export class SharedWorld<D extends TypeDefinition = never> {
  readonly #session: SessionCore;
  readonly #registry: Registry;
  readonly #announcer: Announcer;
  readonly #scene: Scene;
  readonly #editor: Editor;
  /** The objects that are there, by type and id. */
  readonly #shown = new Map<string, Map<Integer, Entry>>();
  readonly #moment = new Moment();
  #nextId = 0;
  #server?: PeerState;

  /** A game has one world at a time. It can be made before or after anyone connects. */
  constructor(game: Session<D> | Unwrapped<D>, options?: SharedWorldOptions<D>);
  constructor(game: Session<D>, { allowClaim, store }: SharedWorldOptions<D> = {}) {
    const session = (this.#session = game as unknown as SessionCore);
    if (session.closed) throw closedError();
    if (!session.speaksOurPackets) throw badValue('game', 'a GameState or an OpusEndpoint', game);
    if (session.internalObserver)
      throw new GameStateError('invalid-value', 'Close the other SharedWorld first');
    if (allowClaim !== undefined && (typeof allowClaim !== 'function' || session.server !== 'self'))
      throw badValue('allowClaim', "a function, on a server's game", allowClaim);
    const isStore = [store?.get, store?.set].every((each) => typeof each === 'function');
    if (store !== undefined && (!isStore || session.server !== 'self'))
      throw badValue('store', "an object with get and set, on a server's game", store);
    const announcer = (this.#announcer = new Announcer((error) => session.report(error)));
    this.#scene = new Scene(session.catalog, session.clock.now);
    const listener: RegistryListener = {
      entry: (entry, before) => this.#onEntry(entry, before),
      drawing: (entry) => {
        this.#scene.note(entry);
        announcer.noteState(entry);
      },
      hearsStates: () => announcer.hub.isHeard('change'),
      state: (entry) => announcer.noteState(entry),
      host: () => announcer.noteHost(this.#playerOf(this.#registry.membership.election.host)),
      settled: () => {
        this.#editor.review();
        announcer.flush();
      },
      close: () => {
        announcer.hub.close(closedError('world'));
        this.#editor.close(closedError('world'));
        this.#shown.clear();
        this.#scene.clear();
      },
    };
    this.#registry = new Registry(session, listener, allowClaim as ClaimCheck | undefined);
    this.#editor = new Editor(this.#registry);
    this.#registry.start();
    this.#registry.keeper =
      store &&
      (game as unknown as Keeping).createKeeper(
        this as unknown as SharedWorld,
        this.#registry,
        store,
      );
  }

  /** @internal Vue leaves an object with a tag unwrapped. A proxy would hide private fields. */
  get [Symbol.toStringTag](): string {
    return 'SharedWorld';
  }

  /**
   * Whether we decide claims. A player who has met no one is its own host. In a room with a server,
   * only that ever is.
   */
  get isHost(): boolean {
    return this.#registry.membership.election.isHost;
  }

  /** Who decides claims. Absent only in a room with a server, until that has been heard. */
  get host(): Owner<D> | undefined {
    const { host } = this.#registry.membership.election;
    return host === THE_HOST ? undefined : (this.#playerOf(host) as Owner<D>);
  }

  /**
   * Resolves once the room's objects have arrived, or there is no one to have any. Until then the
   * world may look empty, with us as its host, so make the game's connections before you await it.
   * It waits up to 30 s for a peer who is still connecting, and behind an SFU up to `timeoutMs` for
   * a first player. On a server with a store, it resolves once the save is loaded.
   *
   * It rejects with `closed` if the world closes first, or with `timeout` if a server's game has no
   * world.
   */
  get ready(): Promise<void> {
    return this.#registry.ready;
  }

  /** Whether this world, or its game, has been closed. */
  get closed(): boolean {
    return this.#announcer.hub.closed;
  }

  /** An id that no other player will make. */
  createId(): number {
    if (this.#nextId % IDS_PER_BLOCK === 0)
      this.#nextId = (this.#session.random32() + 1) * IDS_PER_BLOCK;
    return this.#nextId++;
  }

  /**
   * Makes objects, which are then ours, or moves those that we control. If another player owns one,
   * it throws `not-owner`, and nothing is published. It throws `limit-exceeded` if the world would
   * hold over 6,000 objects.
   */
  publish(
    objects: Publishable<D> | readonly Publishable<D>[],
    options: SharedPublishOptions = {},
  ): void {
    const registry = this.#open();
    const { publisher, membership } = registry;
    const { hold = false, leavesWithOwner = false, priority, teleport, time } = options;
    const { to } = options as PublishOptions;
    if (to !== undefined)
      throw badValue('to', 'left out, since a shared object is for everyone', to);
    const states = ((Array.isArray(objects) ? objects : [objects]) as AnyObject[]).map((input) => {
      const object = this.#session.prepare(input);
      const entry = this.#find(object.type, idOf(object));
      if (entry && !this.#controls(entry)) throw this.#notOwner(entry);
      if (entry) this.#announcer.noteState(entry);
      return { object: keepUnread(object, entry?.drawing.source!.track.object), entry };
    });
    const newCount = states.filter(({ entry }) => !entry).length;
    if (newCount > Math.max(0, registry.freeCapacity)) {
      const message = `A world holds at most ${MAX_SHARED_OBJECTS} objects; remove some`;
      throw new GameStateError('limit-exceeded', message, { expected: MAX_SHARED_OBJECTS });
    }
    const isMoveOnly = states.every(
      ({ entry }) =>
        entry &&
        !entry.claim?.request.isUnmoved &&
        entry.drawing.source!.track === publisher.states.get(entry),
    );
    if (isMoveOnly)
      return publisher.setStates(
        states.map(({ entry, object }) => [entry!, object]),
        { priority, teleport, time },
      );

    const entries = states.map(({ object }) =>
      registry.touch(this.#layoutOf(object.type).tag, idOf(object)),
    );
    publisher.setStates(
      states.map(({ object }, index) => [entries[index]!, object]),
      { priority, teleport, time },
    );
    for (const entry of entries) {
      if (entry.claim) entry.claim.request = { ...entry.claim.request, isUnmoved: false };
      if (!entry.shown) {
        const ownership = {
          generation: this.#session.random32(),
          version: entry.ownership?.version ?? 0,
          owner: membership.token,
        };
        entry.newGeneration = ownership.generation;
        entry.desired = {
          ...ownership,
          isHeld: !!hold,
          leavesWithOwner: !!leavesWithOwner,
          isRemoved: false,
        };
      }
      // What the game moves must be drawn where the game put it.
      entry.drawing.switchTo({ track: publisher.states.get(entry)! }, this.#session.now(), {
        atOnce: true,
      });
    }
    registry.update();
  }

  /**
   * Asks for an object, and resolves to whether we got it. Of several who ask at once, one does,
   * even if the owner is among them. We control it meanwhile. With `hold`, no one can claim it from
   * us. With `hold: false`, a hold of ours ends, and we keep the object. A claim that gets no
   * answer within three times `timeoutMs` resolves to `false`.
   *
   * A server's own claim always succeeds. It ends a hold that a player made with `hold` or `claim`
   * at once, and so may undo that player's last edit. For the hold of an `update` it waits, until
   * 3 s after that began, unless the server publishes the object meanwhile. In a server's room, a
   * `claim` or `give` of an object that has been updated may take a round trip more, so that the
   * new owner has the newest state.
   */
  claim(
    type: TypeName<D>,
    id: Integer,
    {
      hold,
    }: {
      /** Whether we hold it once we have it. By default, a hold of ours stays and none begins. */
      hold?: boolean;
    } = {},
  ): Promise<boolean> {
    const registry = this.#open();
    const { membership } = registry;
    const entry = this.#find(type, id);
    if (!entry) return Promise.resolve(false);
    const wish = hold === undefined ? undefined : { isHeld: !!hold };
    const isEditing = this.#editor.defer(entry, { owner: membership.token, ...wish });
    if (entry.claim) {
      Object.assign(entry.claim, { afterwards: isEditing ? undefined : wish, givesControl: true });
      return entry.claim.outcome;
    }
    if (isEditing && this.#controls(entry)) return Promise.resolve(true);
    const view = entry.view!;
    const isOurs = entry.shown!.owner === membership.token;
    if (view.isHeld && !isOurs && membership.has(view.owner) && !registry.referee)
      return Promise.resolve(false);

    const isHeld = wish?.isHeld ?? (isOurs && (entry.desired ?? view).isHeld);
    const claim = registry.claim(entry, { isHeld });
    // A hold that is still on its way would outdate the claim, and so outlast it.
    if (hold === false) claim.afterwards = wish;
    return claim.outcome;
  }

  /**
   * Edits an object, whoever owns it, and resolves to its new state once that is published. `edit`
   * is called once, with a copy of the newest state, and no other player's update comes in between.
   * We own the object afterwards.
   *
   * It waits for `ready`, and while another player holds the object. A player who keeps updating
   * gives others a turn each second. With no rival it takes one round trip to the host, which
   * updates made in a row share. It rejects with:
   *
   * - what `edit` throws, and then nothing changes;
   * - `not-owner` if the object does not exist, or a server's `allowClaim` refuses;
   * - `timeout` after three times `timeoutMs` with no progress;
   * - `too-large` for a result of over 64,000 bytes in a server's room;
   * - `type-mismatch` if our types cannot read the newest state. We would still carry on from the
   *   last state that we could read if we published the object, or inherited it.
   */
  async update<N extends TypeName<D>>(
    type: N,
    id: Integer,
    edit: (object: ObjectNamed<N, D>) => ObjectNamed<NoInfer<N>, D>,
  ): Promise<ObjectNamed<N, D>> {
    const { session } = this.#open();
    this.#find(type, id);
    if (typeof edit !== 'function') throw badValue('edit', 'a function', edit);
    return new Promise((resolve, reject) => {
      const apply = (): void => {
        try {
          const copy = session.prepare(this.get(type, id) as AnyObject);
          const next = edit(copy as ObjectNamed<N, D>) as AnyObject | undefined;
          if (next?.type !== type || narrow(next.id!) !== narrow(id))
            throw badValue("edit's result", 'the object, with the same type and id', next);
          const bytes = session.outgoing.measure(session.prepare(next));
          if (this.#registry.membership.followsServer && bytes > MAX_RELAYED_BYTES)
            throw tooLarge(next, bytes, MAX_RELAYED_BYTES);
          this.publish(next as Publishable<D>);
          resolve(this.get(type, id)!);
        } catch (error) {
          reject(error);
        }
      };
      this.#editor.add(this.#layoutOf(type).tag, narrow(id), { apply, reject });
    });
  }

  /** Keeps an object of ours from being claimed, until we release it, give it away or leave. */
  hold(type: TypeName<D>, id: Integer): void {
    this.#ask(type, id, { owner: this.#registry.membership.token, isHeld: true });
  }

  /** Lets go of an object of ours. It passes to the host, and anyone can claim it. */
  release(type: TypeName<D>, id: Integer): void {
    this.#ask(type, id, { owner: THE_HOST, isHeld: false });
  }

  /**
   * Gives an object of ours to a peer, or to the peer with this id. It is theirs once the host
   * agrees. In a server's room, only the server can give to a player.
   */
  give(type: TypeName<D>, id: Integer, to: Peer<D> | string): void {
    const members = [...this.#open().membership.members.values()];
    const member = members.find(({ peer }) => peer.id === to || (peer as unknown) === to);
    if (!member)
      throw badValue(
        'to',
        'a peer who is here and has a SharedWorld',
        typeof to === 'object' ? to?.id : to,
      );
    this.#ask(type, id, { owner: member.token, isHeld: false });
  }

  /** Takes an object of ours out of the world. One that is not there is left so. */
  remove(type: TypeName<D>, id: Integer): void {
    this.#open();
    if (this.#find(type, id)) this.#ask(type, id, { isRemoved: true });
  }

  /**
   * Who owns an object, or nothing if it is not there. In a server's room, a page sees only
   * `'self'` or the server.
   */
  ownerOf(type: TypeName<D>, id: Integer): Owner<D> | undefined {
    const shown = this.#find(type, id)?.shown;
    return shown && (this.#playerOf(shown.owner) as Owner<D>);
  }

  /** Whether we may move an object: it is ours, or our claim for it is on its way. */
  controls(type: TypeName<D>, id: Integer): boolean {
    const entry = this.#find(type, id);
    return !!entry && this.#controls(entry);
  }

  /** The newest state. Treat it as read-only. */
  get<N extends TypeName<D>>(type: N, id: Integer): ObjectNamed<N, D> | undefined {
    return this.#find(type, id)?.drawing.source!.track.object as ObjectNamed<N, D> | undefined;
  }

  /** The newest state of every object of one type, in order of id. Treat them as read-only. */
  all<N extends TypeName<D>>(type: N): ObjectNamed<N, D>[] {
    return [...(this.#shown.get(this.#layoutOf(type).name)?.values() ?? [])]
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .map(({ drawing }) => drawing.source!.track.object as ObjectNamed<N, D>);
  }

  /** The state to draw. What we control is where we last put it. */
  sample<N extends TypeName<D>>(
    type: N,
    id: Integer,
    options: SampleOptions<Partial<ObjectNamed<NoInfer<N>, D>>> = NO_OPTIONS,
  ): ObjectNamed<N, D> | undefined {
    const drawing = this.#drawingOf(type, id, options);
    if (!drawing) return undefined;
    const out = options.into ?? { type: '' };
    drawing.sample(this.#moment, out as AnyObject);
    return out as ObjectNamed<N, D>;
  }

  /** The state to draw of every shared object of one type. */
  sampleAll<N extends TypeName<D>>(
    type: N,
    options?: SampleOptions<ObjectNamed<NoInfer<N>, D>[]>,
  ): ObjectNamed<N, D>[];
  /** The state to draw of every shared object, ours too, all at one moment. */
  sampleAll(options?: SampleOptions<SharedObject<D>[]>): SharedObject<D>[];
  sampleAll(
    first?: string | SampleOptions<unknown[]>,
    second?: SampleOptions<unknown[]>,
  ): unknown[] {
    const only = typeof first === 'string' ? this.#layoutOf(first).name : undefined;
    const options: SampleOptions<unknown[]> =
      (only ? second : (first as typeof second)) ?? NO_OPTIONS;
    const moment = this.#momentOf(options);
    moment.isCommon = true;
    const objects = (options.into ?? []) as AnyObject[];
    this.#scene.sampleAll(moment, objects, only);
    return objects;
  }

  /** The pose to draw, with the chain of `parent`s applied. A parent is a shared object too. */
  sampleWorld(
    type: TypeName<D>,
    id: Integer,
    options: SampleOptions<Partial<WorldPose>> = NO_OPTIONS,
  ): WorldPose | undefined {
    const drawing = this.#drawingOf(type, id, options);
    return drawing && this.#scene.poses.sample(drawing, this.#moment, options.into ?? {});
  }

  /** Makes a view of the shared objects of one type. */
  createView<N extends TypeName<D>, Node>(type: N, hooks: ViewHooks<Node, ObjectNamed<N, D>>): View;
  /** Makes a view of every shared object, ours too, as `GameState.createView` does of peers' own. */
  createView<Node>(hooks: ViewHooks<Node, SharedObject<D>>): View;
  createView(first: unknown, hooks = first): View {
    const only = typeof first === 'string' ? this.#layoutOf(first).name : undefined;
    return new NodeView(hooks, this.#session.clock, (moment, view) =>
      this.#scene.draw(moment, view, only),
    );
  }

  /** Calls `listener` for each event of one type. Returns a function that unsubscribes. */
  on<N extends WorldEvent['type']>(
    type: N,
    listener: (event: Extract<WorldEvent<D>, { type: N }>) => void,
  ): () => void {
    if (!EVENTS.includes(type)) throw badValue('type', `one of ${EVENTS.join(', ')}`, type);
    if (type === 'change') this.#announcer.noteChangeListener();
    return this.#announcer.hub.on(type, listener as (event: unknown) => void);
  }

  /**
   * Leaves the world, and not the game. To the others it is as if we had left. Closing the game
   * does it too.
   *
   * After an `update`, they see us leave only a second after they have our edits, or after
   * `timeoutMs`. A player who is cut off from the host for all that time may still undo them. A new
   * `SharedWorld` on the same game cuts that wait short, and may lose them.
   */
  close(): void {
    if (!this.closed) this.#registry.close({ lingers: this.#editor.hasEditsUnderWay });
  }

  #open(): Registry {
    if (this.closed) throw closedError('world');
    return this.#registry;
  }

  #layoutOf(type: string): Layout {
    const layout = this.#session.catalog.layoutOf({ type });
    if (isShareable(layout) && !isInternal(type)) return layout;
    throw badValue('type', 'a type of object that has an id', type);
  }

  #find(type: string, id: Integer): Entry | undefined {
    const entry = this.#shown.get(type)?.get(typeof id === 'bigint' ? narrow(id) : id);
    if (entry) return entry;
    this.#layoutOf(type);
    if (!fitsInteger(id, 64, false)) throw badValue('id', 'an id', id);
    return undefined;
  }

  #controls({ shown, claim }: Entry): boolean {
    return !!claim?.givesControl || shown!.owner === this.#registry.membership.token;
  }

  #notOwner({ layout, id }: Entry): GameStateError {
    return new GameStateError(
      'not-owner',
      `${layout!.name} ${id} belongs to another player. Claim it first`,
    );
  }

  #ask(type: string, id: Integer, change: Partial<Ownership>): void {
    const registry = this.#open();
    const entry = this.#find(type, id);
    if (!entry) throw absent(type, id);
    if (!this.#controls(entry)) throw this.#notOwner(entry);
    if (change.isRemoved || !this.#editor.defer(entry, change)) registry.ask(entry, change);
  }

  #playerOf(token: number): PeerState | 'self' {
    const { members, election, followsServer } = this.#registry.membership;
    const peer = members.get(token)?.peer;
    if (!followsServer || token !== election.host) return peer ?? 'self';
    // While we cannot hear our server, its objects stay its own.
    return (this.#server = peer ?? this.#server) ?? 'self';
  }

  #onEntry(entry: Entry, before: Entry['shown']): void {
    const { layout, id, shown } = entry;
    if (!shown !== !before) {
      const byId = this.#shown.get(layout!.name) ?? new Map<Integer, Entry>();
      if (shown) this.#shown.set(layout!.name, byId.set(id, entry));
      else byId.delete(id);
    }
    this.#announcer.noteEntry(entry, before, shown && this.#playerOf(shown.owner));
  }

  #drawingOf(type: string, id: Integer, options: SampleOptions<unknown>): HandOver | undefined {
    const drawing = this.#scene.find(
      type,
      typeof id === 'bigint' ? narrow(id) : id,
      this.#momentOf(options),
    );
    // A wrong type or id throws.
    if (!drawing) this.#find(type, id);
    return drawing;
  }

  #momentOf(options: SampleOptions<unknown>): Moment {
    this.#moment.isCommon = false;
    return this.#session.clock.read(options, this.#moment);
  }
}
