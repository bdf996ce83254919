// When each player is asked about each object:
//
//   an object is published    the players near it, and those who see it
//   a player has moved far    the objects near it, and those that it sees
//   every REVIEW_MS           the same, and with a filter all that have no position
//
// An interest that is a plain function gives no object a position, and so is asked about them all.

import type { Catalog } from '../../codec/catalog.js';
import type { AnyObject } from '../../codec/layout.js';
import { isInternal } from '../../common/internal-types.js';
import type { Audience, Replica, ReplicaLink, Visibility } from '../../replication/index.js';
import type { PublishSettings, Rest } from '../../common/publish-settings.js';
import { publishBetween, type InterestChange } from '../../session/link-filter.js';
import type { Handle, Slot } from '../../session/outgoing-state.js';
import type { PeerState } from '../../session/peer.js';
import type { TickEvent } from '../../session/ticker.js';
import { Grid, type Cell } from './grid.js';
import { HiddenTimes } from './hidden-times.js';
import { squaredDistance, type InterestRule } from './nearby.js';
import { passesFilter, placeOf, visibilityAt, type Place, type Reporter } from './interest-rule.js';

/** An object that stands still comes into a moving player's interest within this long. */
const REVIEW_MS = 250;
/** A player who has moved by this share of the radius does not wait for that. */
const FAR_MOVE = 0.1;

export interface InterestOwner extends Reporter {
  readonly catalog: Catalog;
  now(): number;
}

interface Tracked {
  readonly key: string;
  object: AnyObject;
  to: Handle['to'];
  /** Absent while it is for everyone, and no one need be asked. */
  audience?: Audience;
  position?: Place;
  cell?: Cell<Tracked, Viewer>;
  isRemoved: boolean;
  /** How its newest state was published, if no one saw it then. It is not encoded until someone does. */
  withheld?: PublishSettings;
}

interface Viewer {
  readonly link: ReplicaLink;
  readonly peer: PeerState;
  /** Those with a position that it sees. */
  readonly seen: Set<Tracked>;
  viewpoint?: Place;
  /** Its viewpoint at the last review, and the cells around that. */
  reviewedFrom?: Place;
  cells: Cell<Tracked, Viewer>[];
  reviewedAt: number;
}

/** Decides which of a server's objects each player is sent. */
export class Interest {
  /** A `SharedWorld`'s, for the objects that it publishes. `undefined` leaves one as it is. */
  worldCheck?: (object: AnyObject, peer: PeerState) => Visibility | undefined;
  #rule?: InterestRule;
  #grid = new Grid<Tracked, Viewer>(1);
  /** By key, all that the server has published. */
  readonly #objects = new Map<string, Tracked>();
  readonly #unplaced = new Set<Tracked>();
  readonly #hidden = new HiddenTimes();
  /** By the player's id. */
  readonly #viewers = new Map<string, Viewer>();

  constructor(
    readonly owner: InterestOwner,
    readonly replica: Replica,
  ) {}

  /** Whether the game has set one. */
  get isSet(): boolean {
    return !!this.#rule;
  }

  set(rule: InterestRule | undefined): void {
    this.#rule = rule;
    this.#grid = new Grid(rule?.radius ? rule.radius + rule.margin : 1);
    const links = Array.from(this.#viewers.values(), ({ link }) => link);
    this.replica.flush();
    for (const tracked of this.#objects.values()) {
      tracked.cell = undefined;
      this.#place(tracked);
      if (rule) (tracked.audience ??= this.replica.audienceOf(tracked.key)).limitTo(links);
    }
    for (const viewer of this.#viewers.values()) {
      [viewer.cells, viewer.reviewedFrom] = [[], undefined];
      viewer.seen.clear();
      this.replica.sendDeferred(viewer.link, this.owner.now());
      this.#reviewAll(viewer);
    }
  }

  /** To be called before the player is sent anything. */
  addPlayer(link: ReplicaLink, peer: PeerState): void {
    const viewer = {
      link,
      peer,
      seen: new Set<Tracked>(),
      cells: [],
      reviewedAt: 0,
    };
    this.#viewers.set(peer.id, viewer);
    this.#reviewAll(viewer, { isNew: true });
  }

  removePlayer(id: string): void {
    const viewer = this.#viewers.get(id);
    this.#viewers.delete(id);
    if (viewer) this.#watch(viewer, []);
  }

  publish(
    objects: AnyObject[],
    handles: readonly Handle[],
    settings: PublishSettings,
    unchanged: readonly Slot[],
  ): void {
    const changes: InterestChange[] = [];
    const updated = objects.map((object, at) => this.#update(handles[at]!, object, changes));
    // An interest can change its mind about an object that has not changed.
    if (this.#rule) for (const slot of unchanged) this.#update(slot, slot.object, changes);
    publishBetween(changes, () => this.#publishSeen(updated, objects, settings));
  }

  remove(key: string): void {
    const tracked = this.#objects.get(key);
    if (!tracked) return;
    const { audience, to } = tracked;
    tracked.isRemoved = true;
    this.#objects.delete(key);
    this.#unplaced.delete(tracked);
    this.#move(tracked, undefined);
    this.#hidden.removed.delete(key);
    if (audience && (this.#rule || to))
      this.#hidden.removed.set(key, { audience, to, at: this.owner.now() });
  }

  /** Asks again about one object, for everyone. */
  reviewObject(key: string): void {
    const tracked = this.#objects.get(key);
    if (tracked) for (const viewer of this.#viewers.values()) this.#review(tracked, viewer);
  }

  /** To be called in each tick. Players take turns, so that no one tick has all of the work. */
  tick({ dt }: TickEvent): void {
    const rule = this.#rule;
    const now = this.owner.now();
    this.#hidden.expire(now);
    if (!rule) return;
    const viewers = [...this.#viewers.values()].sort((a, b) => a.reviewedAt - b.reviewedAt);
    const turns = Math.ceil((viewers.length * 1000 * dt) / REVIEW_MS);
    viewers.forEach((viewer, place) => {
      const hasMoved = this.#look(viewer);
      if (hasMoved || (place < turns && now - viewer.reviewedAt >= REVIEW_MS - 2000 * dt))
        this.#reviewAround(viewer);
    });
  }

  /** To be called when a tick has published all that it will, so that far objects are of the same moment as near ones. */
  sendFar({ tick, dt }: TickEvent): void {
    const rule = this.#rule;
    if (!rule?.radius) return;
    const farTicks = Math.ceil(rule.farRate ? 1 / (dt * rule.farRate) - 1e-9 : 2);
    for (const { link } of this.#viewers.values())
      if ((tick + link.id) % farTicks === 0) this.replica.sendDeferred(link, this.owner.now());
  }

  /** What the game's interest says of an object, which is published under `key`. One that throws hides it. */
  judge(object: AnyObject, key: string, peer: PeerState): Visibility {
    const viewer = this.#viewers.get(peer.id);
    if (!viewer || !this.#rule) return !this.#rule;
    return this.#judge(
      object,
      placeOf(this.#rule, 'positionOf', object, this.owner),
      viewer,
      this.shows(peer, key),
    );
  }

  shows({ id }: PeerState, key: string): Visibility {
    const link = this.#viewers.get(id)?.link;
    return !!link && (this.#objects.get(key)?.audience?.visibilityTo(link) ?? true);
  }

  /** Whether a player has acknowledged the newest state of an object. */
  hasDelivered({ id }: PeerState, key: string): boolean {
    const link = this.#viewers.get(id)?.link;
    if (!link) return false;
    this.replica.sendDeferred(link, this.owner.now());
    return [...link.sendStreams].every(
      (stream) => stream.unacknowledgedKeys()?.includes(key) === false,
    );
  }

  /** Since when the game's interest has kept an object from a player. */
  hiddenSince(playerId: string, key: string): number | undefined {
    const viewer = this.#viewers.get(playerId);
    const { audience, to } = this.#objects.get(key) ?? this.#hidden.removed.get(key) ?? {};
    const isHidden = (this.#rule || to) && viewer && audience?.visibilityTo(viewer.link) === false;
    return isHidden ? this.#hidden.get(viewer.link, key) : undefined;
  }

  #publishSeen(updated: Tracked[], objects: AnyObject[], settings: PublishSettings): void {
    const [seen, rests]: [AnyObject[], Rest[]] = [[], []];
    updated.forEach((tracked, at) => {
      const { audience, object, withheld } = tracked;
      // The game's code may have removed it meanwhile, or published it again.
      if (tracked.isRemoved || object !== objects[at]) return;
      const isSeen = audience?.isOpen !== false || audience.exceptions.size > 0;
      if (!isSeen) {
        tracked.withheld = withheld?.teleport ? { ...settings, teleport: true } : settings;
        return;
      }
      tracked.withheld = undefined;
      seen.push(object);
      if (settings.rests) rests.push(settings.rests[at]!);
    });
    const now = this.owner.now();
    this.replica.publish(seen, settings.rests ? { ...settings, rests } : settings, now);
  }

  /** Takes an object's new state, and lists what that changes. */
  #update(handle: Handle, object: AnyObject, changes: InterestChange[]): Tracked {
    const { key } = handle;
    const kept = handle.tracked as Tracked | undefined;
    const known = kept?.isRemoved === false ? kept : this.#objects.get(key);
    const tracked = (handle.tracked = known ?? this.#track(handle, object));
    const isReaddressed = tracked.to !== handle.to;
    if (isReaddressed) this.#readdress(tracked, handle.to);
    const { audience, cell: cellBefore } = tracked;
    tracked.object = object;
    const isSettled =
      known && !isReaddressed && tracked.to && (!this.#rule || isInternal(object.type));
    if (!audience || isSettled) return tracked;
    this.#place(tracked);
    const { cell } = tracked;
    const asksAll = isReaddressed || !cell || (known ? !cellBefore : isInternal(object.type));
    if (!asksAll && !cell.watchers.size && !audience.exceptions.size) return tracked;
    let askedSeers = 0;
    for (const viewer of asksAll ? this.#viewers.values() : cell.watchers)
      if (this.#ask(tracked, viewer, !known, changes)) askedSeers++;
    // Someone further off still sees it: it has jumped, or belongs to that player.
    if (!asksAll && askedSeers < audience.exceptions.size)
      for (const viewer of this.#viewers.values())
        if (viewer.seen.has(tracked) && !cell.watchers.has(viewer))
          this.#ask(tracked, viewer, false, changes);
    return tracked;
  }

  /** Returns whether the player saw it until now. */
  #ask(tracked: Tracked, viewer: Viewer, isNew: boolean, changes: InterestChange[]): boolean {
    const visibility = this.#visibilityOf(tracked, viewer, isNew);
    const before = tracked.audience!.visibilityTo(viewer.link);
    if (isNew || !visibility === !before) this.#setVisible(tracked, viewer, visibility);
    else changes.push(this.#changeOf(tracked, viewer, !before));
    return !!before;
  }

  /** The game's code may change things meanwhile, so only the state that was judged is hidden unasked. */
  #changeOf(tracked: Tracked, viewer: Viewer, appears: boolean): InterestChange {
    const { object } = tracked;
    const apply = (): void =>
      appears || tracked.object !== object
        ? this.#review(tracked, viewer)
        : this.#setVisible(tracked, viewer, false);
    return { appears, apply };
  }

  /** A player who comes later sees a private object only once it has been asked about. */
  #readdress(tracked: Tracked, to: Handle['to']): void {
    const links = Array.from(this.#viewers.values(), ({ link }) => link);
    tracked.to = to;
    this.replica.flush();
    (tracked.audience ??= this.replica.audienceOf(tracked.key)).limitTo(links);
  }

  #track({ key, to }: Handle, object: AnyObject): Tracked {
    const isLimited = !!(this.#rule || to);
    const audience =
      isLimited || isInternal(object.type) ? this.replica.audienceOf(key) : undefined;
    if (isLimited) audience!.limitTo([]);
    const tracked = {
      key,
      object,
      to,
      audience,
      position: undefined,
      cell: undefined,
      isRemoved: false,
      withheld: undefined,
    };
    this.#objects.set(key, tracked);
    // Those who saw the last object with this id may yet shoot at it.
    const former = this.#hidden.removed.get(key)?.audience;
    for (const { link } of former ? this.#viewers.values() : [])
      if (former!.visibilityTo(link)) this.#hidden.set(link, key, this.owner.now());
    return tracked;
  }

  #place(tracked: Tracked): void {
    let { object } = tracked;
    const rule = this.#rule;
    if (isInternal(object.type)) {
      const base = rule?.radius && this.owner.catalog.layoutOf(object).base;
      object = base ? { ...object, type: base.name } : object;
    }
    const position = (tracked.position = isInternal(object.type)
      ? undefined
      : placeOf(rule, 'positionOf', object, this.owner, tracked.position));
    if (tracked.isRemoved) return;
    const key = position && this.#grid.keyAt(position);
    if (key === undefined) this.#unplaced.add(tracked);
    else if (!tracked.cell) this.#unplaced.delete(tracked);
    if (key !== tracked.cell?.key)
      this.#move(tracked, key === undefined ? key : this.#grid.cellOf(key));
  }

  #move(tracked: Tracked, cell: Cell<Tracked, Viewer> | undefined): void {
    if (tracked.cell?.items.delete(tracked)) this.#grid.dropIfEmpty(tracked.cell);
    if (tracked.cell && !cell) for (const { seen } of this.#viewers.values()) seen.delete(tracked);
    tracked.cell = cell;
    cell?.items.add(tracked);
  }

  #watch(viewer: Viewer, cells: Cell<Tracked, Viewer>[]): void {
    const before = viewer.cells;
    for (const { watchers } of before) watchers.delete(viewer);
    for (const { watchers } of (viewer.cells = cells)) watchers.add(viewer);
    for (const cell of before) this.#grid.dropIfEmpty(cell);
  }

  /** Asks where a player is now. Returns whether that is far from where it was last reviewed. */
  #look(viewer: Viewer): boolean {
    const rule = this.#rule;
    if (!rule?.radius) return false;
    const viewpoint = (viewer.viewpoint = placeOf(rule, 'viewpointOf', viewer.peer, this.owner));
    const from = viewer.reviewedFrom;
    const isFar =
      !viewpoint || !from
        ? viewpoint !== from
        : squaredDistance(viewpoint, from) > (FAR_MOVE * rule.radius) ** 2;
    return isFar || (!!viewpoint && this.#grid.keyAt(viewpoint) !== this.#grid.keyAt(from!));
  }

  #reviewAll(viewer: Viewer, { isNew = false } = {}): void {
    this.#look(viewer);
    this.#beginReview(viewer);
    for (const tracked of this.#objects.values()) this.#review(tracked, viewer, isNew);
  }

  #reviewAround(viewer: Viewer): void {
    const review = (tracked: Tracked): void => this.#review(tracked, viewer);
    this.#beginReview(viewer);
    for (const tracked of viewer.seen) if (!tracked.cell?.watchers.has(viewer)) review(tracked);
    const { viewpoint, seen } = viewer;
    for (const { items } of viewer.cells)
      for (const tracked of items)
        if (
          squaredDistance(tracked.position!, viewpoint!) <= this.#grid.size ** 2 ||
          seen.has(tracked)
        )
          review(tracked);
    if (this.#rule?.filter) this.#unplaced.forEach(review);
  }

  #beginReview(viewer: Viewer): void {
    const { viewpoint, reviewedFrom } = viewer;
    const grid = this.#grid;
    // The game's code may have removed the player meanwhile.
    if (this.#viewers.get(viewer.peer.id) !== viewer) return;
    if ((viewpoint && grid.keyAt(viewpoint)) !== (reviewedFrom && grid.keyAt(reviewedFrom)))
      this.#watch(viewer, viewpoint ? grid.around(viewpoint) : []);
    viewer.reviewedFrom = viewpoint;
    viewer.reviewedAt = this.owner.now();
  }

  #review(tracked: Tracked, viewer: Viewer, isNew = false): void {
    if (tracked.audience)
      this.#setVisible(tracked, viewer, this.#visibilityOf(tracked, viewer, isNew));
  }

  #setVisible(tracked: Tracked, viewer: Viewer, visibility: Visibility): void {
    const { key, audience, cell } = tracked;
    // The game's code may have removed the object meanwhile.
    if (tracked.isRemoved) return;
    const before = audience!.visibilityTo(viewer.link);
    if (cell && visibility) viewer.seen.add(tracked);
    if (visibility === before) return;
    const now = this.owner.now();
    if (visibility && tracked.withheld) {
      const { time, priority, history, teleport } = tracked.withheld;
      tracked.withheld = undefined;
      this.replica.publish([tracked.object], { time, priority, history, teleport }, now);
    }
    this.replica.setVisible(viewer.link, key, visibility, now);
    const isKept = !visibility && (this.#rule || tracked.to);
    this.#hidden.set(viewer.link, key, isKept ? now : undefined);
    if (!visibility) viewer.seen.delete(tracked);
  }

  /** `isNew` says that the object or the player is. */
  #visibilityOf(
    { object, to, position, audience }: Tracked,
    viewer: Viewer,
    isNew: boolean,
  ): Visibility {
    const before = !isNew && audience!.visibilityTo(viewer.link);
    if (to && !to.includes(viewer.peer.id)) return false;
    if (!isInternal(object.type)) return this.#judge(object, position, viewer, before);
    if (to) return true;
    return this.worldCheck ? (this.worldCheck(object, viewer.peer) ?? before) : true;
  }

  #judge(
    object: AnyObject,
    position: Place | undefined,
    viewer: Viewer,
    before: Visibility,
  ): Visibility {
    const rule = this.#rule;
    let visibility: Visibility = true;
    if (position && rule?.radius) {
      visibility = visibilityAt(position, viewer.viewpoint, rule, before);
      // The player may have jumped in this very tick, together with its own objects.
      if (before && !visibility && this.#look(viewer))
        visibility = visibilityAt(position, viewer.viewpoint, rule, before);
    }
    return visibility && passesFilter(rule, object, viewer.peer, this.owner) && visibility;
  }
}
