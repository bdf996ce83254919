import { GameStateError } from '../../codec/error.js';
import type { AnyObject } from '../../codec/layout.js';
import { idOf, keyOf } from '../../replication/identity.js';
import { REFUSAL, SHARED_TAG_OFFSET, TITLE } from '../../replication/internal-types.js';
import type { Peer, PeerState } from '../../session/peer.js';
import type { Entry } from '../../world/entry.js';
import type { ClaimRequest } from '../../world/events.js';
import type { Member } from '../../world/member.js';
import type { ClaimCheck, Referee } from '../../world/referee.js';
import type { Registry } from '../../world/registry.js';
import { THE_HOST, titleIn, type Title } from '../../world/title.js';
import type { ServerGame } from './server-game.js';
import { StateRelay } from './state-relay.js';

/** Of the world's objects, one player may have made this many. */
const MAX_MADE = 256;
/** A player's other refusals wait until it has taken these. */
const MAX_REFUSALS = 32;

interface Refusal {
  entry: Entry;
  /** What it is published under, once it is. */
  id?: number;
}

/** A server as the host of a `SharedWorld`: it screens each request, and shows each player its part. */
export class WorldReferee implements Referee {
  readonly #relay: StateRelay;
  /** So that the game is asked once about each. */
  readonly #verdicts = new WeakMap<Title, boolean>();
  readonly #refusals = new Map<Member, Map<Title, Refusal>>();
  readonly #made = new WeakMap<PeerState, Map<Entry, number>>();
  /** Those whose title may have to be shown or hidden, along with their state. */
  readonly #unsettled = new Set<Entry>();
  #refusalCount = 0;

  constructor(
    readonly game: ServerGame,
    readonly registry: Registry,
    readonly allowClaim: ClaimCheck | undefined,
  ) {
    this.#relay = new StateRelay(game, registry);
    game.interest.worldCheck = (object, peer) => this.#shows(object, peer);
    game.ticker.phases.outputs.add(this.#finishTick);
  }

  admits(member: Member, entry: Entry, request: Title): boolean {
    let isAdmitted = this.#verdicts.get(request);
    if (isAdmitted === undefined) {
      this.#verdicts.set(request, (isAdmitted = this.#judge(member, entry, request)));
      const refusals = this.#refusals.get(member) ?? new Map<Title, Refusal>();
      if (!isAdmitted) this.#refusals.set(member, refusals.set(request, { entry }));
    }
    return isAdmitted;
  }

  review(entry: Entry): void {
    this.#relay.review(entry);
    this.#unsettled.add(entry);
  }

  close(): void {
    this.game.ticker.phases.outputs.delete(this.#finishTick);
    this.game.interest.worldCheck = undefined;
    if (this.game.closed) return;
    this.#relay.close();
    for (const refusals of this.#refusals.values())
      for (const { id } of refusals.values())
        if (id !== undefined) this.game.removeInternal(REFUSAL, id);
  }

  readonly #finishTick = (): void => {
    const { interest } = this.game;
    this.#relay.forward();
    for (const entry of [...this.#unsettled]) {
      const serial = this.registry.outlet.titles.published.get(entry)?.serial;
      if (entry.layout)
        interest.reviewObject(keyOf(SHARED_TAG_OFFSET + entry.layout.tag, entry.id));
      if (serial !== undefined) interest.reviewObject(keyOf(TITLE.tag, serial));
    }
    this.#unsettled.clear();
    for (const [member, refusals] of this.#refusals) this.#tellRefusals(member, refusals);
  };

  #judge(member: Member, entry: Entry, request: Title): boolean {
    const { title, layout } = entry;
    const { peer, token } = member;
    const isThere = !!title && !title.isRemoved;
    // A player can keep an object or hand it back. Only the server gives one to another.
    if (!layout || (request.owner !== token && request.owner !== THE_HOST)) return false;
    if (request.isClaim) {
      if (!isThere || request.owner !== token) return false;
      return title.owner === token || (this.#isOfInterest(entry, peer) && this.#ask(peer, entry));
    }
    if (isThere) return title.owner === token;
    if (request.isRemoved || request.life === title?.life) return false;

    const made = this.#made.get(peer) ?? new Map<Entry, number>();
    for (const [each, life] of made)
      if (each.title?.life !== life || each.title.isRemoved) made.delete(each);
    if (made.size >= MAX_MADE || !this.#ask(peer, entry)) return false;
    this.#made.set(peer, made.set(entry, request.life));
    return true;
  }

  /** Anything but a plain yes is a no. */
  #ask(peer: PeerState, { layout, id, title }: Entry): boolean {
    const claim = {
      peer: peer as unknown as Peer,
      objectType: layout!.name as ClaimRequest['objectType'],
      id,
      isNew: title?.isRemoved ?? true,
    };
    try {
      const answer: unknown = this.allowClaim ? this.allowClaim(claim) : true;
      if (!(answer instanceof Promise)) return !!answer;
      const message = 'allowClaim must answer at once, and not with a promise';
      this.game.report(new GameStateError('invalid-value', message, { path: 'allowClaim' }));
    } catch (cause) {
      this.game.reportThrown('allowClaim', cause);
    }
    return false;
  }

  #tellRefusals(member: Member, refusals: Map<Title, Refusal>): void {
    const { game } = this;
    const isHere = game.peersById.get(member.peer.id) === member.peer;
    let count = 0;
    for (const [request, refusal] of refusals) {
      const { key } = refusal.entry;
      if (!isHere || member.requests.get(key) !== request) {
        refusals.delete(request);
        if (refusal.id !== undefined) game.removeInternal(REFUSAL, refusal.id);
      } else if (++count > MAX_REFUSALS) break;
      else if (refusal.id === undefined) {
        const id = (refusal.id = this.#refusalCount++);
        const object = { type: REFUSAL.name, id, request: member.requests.serialOf(key) };
        game.addressees.set(keyOf(REFUSAL.tag, id), member.peer.id);
        game.publishInternal([object], { priority: 10 });
      }
    }
    if (!refusals.size) this.#refusals.delete(member);
  }

  #shows(object: AnyObject, peer: PeerState): boolean | undefined {
    const { entries, roster } = this.registry;
    const { base } = this.game.catalog.layoutOf(object);
    const isOwner = (title?: Title): boolean =>
      roster.members.get(title?.owner ?? 0)?.peer === peer;
    if (base) {
      const entry = entries.get(keyOf(base.tag, idOf(object)));
      if (entry && this.#relay.isFrom(entry, peer)) return false;
      const { interest } = this.game;
      const isShown =
        !interest.check ||
        isOwner(entry?.title) ||
        interest.allows({ ...object, type: base.name }, peer);
      if (entry && interest.check) this.#noteShown(entry, peer, isShown);
      return isShown;
    }
    if (object.type !== TITLE.name) return true;
    const { tag, id, title } = titleIn(object);
    // Whoever saw an object sees its removal, and no one else does.
    if (title.isRemoved) return undefined;
    return isOwner(title) || this.#isOfInterest(entries.get(keyOf(tag, id)), peer);
  }

  /** A title comes and goes with its object's state. */
  #noteShown(entry: Entry, { id }: PeerState, isShown: boolean): void {
    const serial = this.registry.outlet.titles.published.get(entry)?.serial ?? NaN;
    if (this.game.links.get(id)?.link.hidden.has(keyOf(TITLE.tag, serial)) === isShown)
      this.#unsettled.add(entry);
  }

  #isOfInterest(entry: Entry | undefined, peer: PeerState): boolean {
    const { interest } = this.game;
    const object = entry?.drawing.source?.track.newest.object;
    return !interest.check || (!!object && interest.allows(object, peer));
  }
}
