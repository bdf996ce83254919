import { keyOf } from '../common/identity.js';
import { SHARED_TAG_OFFSET } from '../common/internal-types.js';
import type { Claim, Entry } from './entry.js';
import { HandOver, type Source } from './hand-over.js';
import type { WorldPublisher } from './world-publisher.js';
import type { Referee } from './referee.js';
import type { Membership } from './membership.js';
import { removed, arbitrate, withPrevious, type Request } from './arbitration.js';
import { THE_HOST, type Ownership } from './ownership.js';
import { hasTeleported } from '../motion/track.js';

/**
 * A new owner waits this long for the game to move the object before it republishes the last state,
 * which would otherwise show as a step back.
 */
const TAKE_OVER_MS = 200;
/** An object that our host has not confirmed after this long is one that it never heard of. */
const ORPHAN_MS = 2000;
/** A host that has had no state of an object for this long gives it up. */
const STATELESS_MS = 10_000;
/** A host of release 1.1 takes no removal but the owner's. After this long, its word stands. */
const INSIST_MS = 15_000;
/** One who has stepped down keeps its ownerships up for this long at most, for followers who have not heard. */
const STEP_DOWN_MS = 2000;

/** Whether a state of ours counts as one that the game has published on the strength of this claim. */
function isMovedUnder(claim: Claim | undefined): boolean {
  return !!claim?.givesControl && !claim.request.isUnmoved;
}

/**
 * Brings one entry in line with what the members have published, and publishes our part in turn.
 * It looks only at how things stand, and not at how they came to, so any loss or reordering is mended.
 */
export class Reconciler {
  /** The removed objects whose ownership we, as the host, are still publishing, and since when. */
  readonly tombstones = new Map<Entry, number>();

  constructor(
    readonly membership: Membership,
    readonly publisher: WorldPublisher,
    readonly hasCapacity: () => boolean,
    readonly referee?: Referee,
  ) {}

  /** Returns whether time alone could change the entry. */
  reconcile(entry: Entry, now: number): boolean {
    const { election } = this.membership;
    const { ownership: before, claim } = entry;
    const hasControlled = this.referee ? claim?.givesControl : isMovedUnder(claim);
    this.#insistOnRemoval(entry, now);
    this.#learnOwnership(entry);
    this.#reviewDesired(entry);
    if (election.mayArbitrate) this.#arbitrate(entry, before, now);
    // A server's claim may have waited for a hold that has just ended.
    if (this.referee && claim && before?.isHeld && !entry.ownership?.isHeld)
      this.#arbitrate(entry, entry.ownership, now);
    this.#reviewClaim(entry, now);
    if (election.mayArbitrate && entry.desired) this.#arbitrate(entry, entry.ownership, now);

    const isOrphan = this.#reviewOrphan(entry, now);
    if (!hasControlled && this.#isHandedToUs(entry, before)) this.publisher.removeState(entry);
    if (!hasControlled && this.publisher.states.has(entry) && this.isBehind(entry))
      this.publisher.removeState(entry);
    if (entry.layout) this.#chooseSource(entry, now);
    else this.#keepUnknown(entry);
    const isStateless = election.mayArbitrate
      ? this.#reviewStateless(entry, now)
      : this.#returnIfStateless(entry, now);
    const isSteppingDown = this.#publish(entry, before, now);
    if (!isOrphan && !isStateless) entry.doubtedSince = undefined;
    const hasDeadline = !!entry.claim || entry.takeOverAt !== undefined || !!entry.desired?.isFinal;
    return isOrphan || isStateless || isSteppingDown || hasDeadline;
  }

  /** Whether the object's newest state is one that we could not read, so that ours would undo it. */
  isBehind(entry: Entry): boolean {
    const { membership, publisher } = this;
    const { view, key } = entry;
    if (!view) return false;
    const isUnread = (token = THE_HOST): boolean =>
      !!membership.members.get(token)?.peer.unreadable.has(key);
    const owner = membership.ownerOf(view);
    if (isUnread(owner)) return true;
    if (this.#isOurs(view) ? publisher.states.has(entry) : this.#sourceOf(owner, entry))
      return false;
    // Until the owner publishes, an earlier one's state stands. A server takes no other player's word.
    return this.referee ? isUnread(view.previous) : [...membership.members.keys()].some(isUnread);
  }

  #isConfirmed({ confirmedIn }: Entry): boolean {
    return confirmedIn === this.membership.term.number;
  }

  #isOurs(ownership: Ownership): boolean {
    return this.membership.ownerOf(ownership) === this.membership.token;
  }

  /**
   * Whether the object has just passed to us. Any state that we still publish is then from an earlier
   * time as its owner.
   */
  #isHandedToUs({ ownership }: Entry, before: Ownership | undefined): boolean {
    if (
      !ownership?.previous ||
      ownership.previous === this.membership.token ||
      !this.#isOurs(ownership)
    )
      return false;
    return (
      ownership.generation === before?.generation &&
      (ownership.owner !== before.owner || ownership.previous !== before.previous)
    );
  }

  /** A new host may not have heard that an object was removed. Everyone who has tells it. */
  #insistOnRemoval(entry: Entry, now: number): void {
    const { activeHost, fixedHost } = this.membership.election;
    const { ownership, desired } = entry;
    if (desired?.isFinal) {
      if (now >= entry.insistsUntil!) entry.desired = undefined;
      return;
    }
    const decision = activeHost?.ownerships.get(entry.key);
    if (fixedHost || !decision || decision.isRemoved) return;
    const wasDecided =
      !desired && ownership?.isFinal && ownership.generation === decision.generation;
    // No host has answered our removal, and no one has claimed the object since.
    const wasAsked =
      desired?.isRemoved &&
      !this.#isConfirmed(entry) &&
      desired.generation === decision.generation &&
      desired.version === decision.version;
    if (!wasDecided && !wasAsked) return;
    entry.desired = { ...(desired ?? ownership!), isFinal: true };
    entry.insistsUntil = now + INSIST_MS;
  }

  #learnOwnership(entry: Entry): void {
    const { election, members, term } = this.membership;
    const { key, ownership } = entry;
    const decision = election.activeHost?.ownerships.get(key);
    const isUnheardOf =
      entry.confirmedIn === undefined &&
      !entry.desired &&
      ownership &&
      !ownership.isRemoved &&
      decision?.isRemoved &&
      decision.generation !== ownership.generation;
    if (decision && !isUnheardOf)
      Object.assign(entry, { ownership: decision, confirmedIn: term.number });
    // The host no longer publishes an ownership that it had confirmed, so the object was removed.
    else if (election.activeHost && ownership && this.#isConfirmed(entry))
      entry.ownership = ownership.isRemoved ? ownership : removed(ownership);
    if (election.mayArbitrate) return;

    // Show a new object as soon as its creator requests it, without waiting for the host.
    for (const { requests, token } of members.values()) {
      const proposed = requests.get(key);
      const known = entry.ownership;
      if (!proposed || proposed.isClaim || entry.desired) continue;
      const isNew =
        !known ||
        (known.isRemoved &&
          known.generation !== proposed.generation &&
          known.version === proposed.version);
      const isRevised =
        known?.generation === proposed.generation &&
        entry.confirmedIn === undefined &&
        entry.creator === token &&
        !known.isRemoved;
      if (isRevised || (isNew && this.hasCapacity()))
        Object.assign(entry, { ownership: proposed, confirmedIn: undefined, creator: token });
    }
  }

  /** Clears `desired` once the host has granted or overruled it. */
  #reviewDesired(entry: Entry): void {
    const { ownership, desired } = entry;
    const { token, election } = this.membership;
    if (!this.#isConfirmed(entry) || !ownership) {
      // Request what is already ours, since a new host may not know that it is ours, or that it exists.
      const isOurWord =
        ownership?.owner === token ||
        (ownership?.owner === THE_HOST && this.publisher.states.has(entry));
      if (ownership && !ownership.isRemoved && isOurWord && !election.isHost && !election.fixedHost)
        entry.desired ??= { ...ownership, lacksState: false };
      return;
    }
    if (!desired) return;
    const isSameGeneration = ownership.generation === desired.generation;
    if (desired.isFinal && isSameGeneration && !ownership.isRemoved) return;
    if (isSameGeneration) entry.newGeneration = undefined;
    else if (ownership.lacksState || !this.membership.isLive(entry.ownership)) {
      // The id is free. Only what we have just made may take it: anything older was overtaken by a removal.
      const isFresh = desired.generation === entry.newGeneration && !desired.isRemoved;
      if (desired.version !== ownership.version)
        entry.desired = isFresh ? { ...desired, version: ownership.version } : undefined;
      return;
    }
    const isGranted =
      isSameGeneration &&
      !desired.isRemoved &&
      ownership.owner === desired.owner &&
      ownership.isHeld === desired.isHeld &&
      ownership.leavesWithOwner === desired.leavesWithOwner;
    const isOver =
      ownership.isRemoved ||
      isGranted ||
      !this.#isOurs(ownership) ||
      !this.membership.has(desired.owner || token);
    entry.desired = isOver ? undefined : { ...desired, version: ownership.version };
  }

  #arbitrate(entry: Entry, before: Ownership | undefined, now: number): void {
    const { membership } = this;
    const requests: Request[] = [];
    for (const request of [entry.desired, entry.claim?.request])
      if (request && (this.referee?.admitsOwn(entry, request) ?? true))
        requests.push([membership.token, request]);
    for (const member of membership.members.values()) {
      const request = member.requests.get(entry.key);
      if (request && (this.referee?.admits(member, entry, request) ?? true))
        requests.push([member.token, request]);
    }
    const context = {
      isInherited: !this.#isConfirmed(entry),
      hasCapacity: !!entry.shown || this.hasCapacity(),
      server: this.referee && membership.token,
    };
    const decision = arbitrate(entry.ownership, requests, membership, context);
    const ownership = (entry.ownership =
      decision && withPrevious(decision, entry.ownership, membership.token));
    entry.confirmedIn = membership.term.number;
    if (ownership?.generation !== before?.generation)
      entry.creator = requests.find(
        ([, { generation, isClaim }]) => generation === ownership?.generation && !isClaim,
      )?.[0];
    this.#reviewDesired(entry);

    const isNews = requests.length > 0 || (!!before && !before.isRemoved);
    if (!ownership?.isRemoved || isNews) this.tombstones.delete(entry);
    if (ownership?.isRemoved && isNews) this.tombstones.set(entry, now);
  }

  #reviewClaim(entry: Entry, now: number): void {
    const { claim, ownership, desired } = entry;
    if (!claim) return;
    const { generation, version } = claim.request;
    // The host cannot have answered the claim while `desired` is pending, as that is sent first.
    const isConfirmed = ownership && this.#isConfirmed(entry) && !desired;
    const isAnswered =
      isConfirmed &&
      (ownership.version !== version ||
        ownership.generation !== generation ||
        (ownership.isHeld && !this.#isOurs(ownership) && !this.referee));
    if (!isAnswered && this.membership.isLive(entry.view) && now < claim.deadline) return;
    const isWon =
      !!isAnswered &&
      this.membership.isLive(ownership) &&
      ownership.generation === generation &&
      ownership.owner === this.membership.token;
    entry.claim = undefined;
    if (isWon && claim.afterwards) {
      entry.desired = { ...ownership, ...claim.afterwards };
      // It may be so already, and then the host would never answer.
      this.#reviewDesired(entry);
    }
    claim.resolve(isWon);
  }

  /**
   * Handles an object that our host has not confirmed. After a wait, if its owner has left, we ask the
   * host to adopt it with our last state, or else drop it. Returns whether we are still waiting.
   */
  #reviewOrphan(entry: Entry, now: number): boolean {
    const { ownership, drawing } = entry;
    const { election, members } = this.membership;
    if (
      election.isHost ||
      this.#isConfirmed(entry) ||
      entry.desired ||
      !ownership ||
      ownership.isRemoved
    )
      return false;
    const { activeHost } = election;
    if (!activeHost || activeHost.ownerships.size < activeHost.presence!.ownershipCount)
      entry.doubtedSince = now;
    if (now - (entry.doubtedSince ??= now) < ORPHAN_MS) return true;

    const owner = members.get(ownership.owner);
    if (!this.membership.followsServer && this.#sourceOf(ownership.owner, entry)) return true;
    if (
      owner ||
      this.membership.followsServer ||
      !drawing.source ||
      !this.membership.isLive(ownership)
    )
      entry.ownership = { ...ownership, isRemoved: true };
    else {
      this.publisher.republish(entry);
      entry.desired = { ...ownership, owner: THE_HOST, isHeld: false, lacksState: false };
    }
    return false;
  }

  /**
   * As the host, sets `lacksState` on an object that fell to us with no state, so that a member
   * republishes one. Removes the object if none does. Returns whether we are still waiting.
   */
  #reviewStateless(entry: Entry, now: number): boolean {
    const { ownership, layout, drawing } = entry;
    if (!ownership || ownership.isRemoved) return false;
    const lacksState = this.#isOurs(ownership) && !!layout && !drawing.source;
    // One whose states we cannot read still has it.
    const isMisread = (): boolean =>
      [...this.membership.members.values()].some(({ peer }) => peer.mismatches.has(entry.tag));
    const isHopeless =
      lacksState && now - (entry.doubtedSince ??= now) > STATELESS_MS && !isMisread();
    if (lacksState !== !!ownership.lacksState) entry.ownership = { ...ownership, lacksState };
    if (isHopeless) this.tombstones.set(entry, now);
    if (isHopeless) entry.ownership = removed(ownership);
    return lacksState && !isHopeless;
  }

  /** As a follower, we hand back an object of ours of which no one gives us a state. The host may have one. */
  #returnIfStateless(entry: Entry, now: number): boolean {
    const { ownership, desired, drawing } = entry;
    if (
      drawing.source ||
      desired ||
      !this.#isConfirmed(entry) ||
      ownership?.owner !== this.membership.token ||
      ownership.isRemoved
    )
      return false;
    if (now - (entry.doubtedSince ??= now) < ORPHAN_MS) return true;
    entry.desired = { ...ownership, owner: THE_HOST, isHeld: false };
    return false;
  }

  /** Only the owner's states are drawn. Until it has published one, the last owner's stand. */
  #chooseSource(entry: Entry, now: number): void {
    const { membership, publisher } = this;
    const { view, drawing } = entry;
    if (!membership.isLive(view)) {
      entry.takeOverAt = undefined;
      publisher.removeState(entry);
      // Reset the drawing only on a removal. An owner that only we cannot hear may return with the
      // object.
      if ((entry.view?.isRemoved ?? true) && drawing.source)
        entry.drawing = new HandOver(entry.layout!);
      return;
    }
    const isOurs = this.#isOurs(view);
    const previous = membership.followsServer ? membership.election.host : view.previous;
    const last = isOurs && !publisher.states.has(entry) && this.#sourceOf(previous, entry);
    if (last && last.track !== drawing.source?.track)
      drawing.switchTo(last, now, { atOnce: false });
    if (!isOurs || publisher.states.has(entry) || this.isBehind(entry))
      entry.takeOverAt = undefined;
    else if (drawing.source && now >= (entry.takeOverAt ??= now + TAKE_OVER_MS)) {
      entry.takeOverAt = undefined;
      publisher.republish(entry);
    }
    if (view.lacksState) publisher.republish(entry);

    const own = publisher.states.get(entry);
    const owners = this.#sourceOf(membership.ownerOf(view), entry);
    if (own && (isOurs || isMovedUnder(entry.claim) || (!owners && !drawing.source?.peer))) {
      drawing.switchTo({ track: own }, now, { atOnce: false });
    } else if (owners) {
      const isNewObject =
        entry.shown?.generation !== view.generation && entry.shown?.owner !== membership.token;
      // The owner has removed the object and made it again.
      const isReborn =
        owners.peer === drawing.source?.peer &&
        owners.track !== drawing.source!.track &&
        !view.previous;
      if (drawing.source && (isReborn || (isNewObject && owners.track !== drawing.source.track)))
        entry.drawing = new HandOver(entry.layout!);
      entry.drawing.switchTo(owners, now, {
        atOnce: isNewObject || hasTeleported(owners.track),
      });
      publisher.removeState(entry);
    } else if (drawing.source) {
      // An owner who has asked for the object's removal is not handing it on.
      const request = membership.members.get(membership.ownerOf(view))?.requests.get(entry.key);
      if (!request?.isRemoved) drawing.wait(now);
    } else {
      const tokens = isOurs
        ? [entry.creator, ...membership.members.keys()]
        : [entry.creator, view.previous];
      const standIn = tokens.map((token) => this.#sourceOf(token, entry)).find((source) => source);
      if (standIn) drawing.switchTo(standIn, now, { atOnce: true });
      if (standIn && isOurs) entry.takeOverAt = now + TAKE_OVER_MS;
    }
  }

  /** An object of a type that only newer players have may fall to us, and must then outlast its owner too. */
  #keepUnknown(entry: Entry): void {
    const { membership, publisher } = this;
    const { view, tag, id } = entry;
    if (!membership.isLive(view)) {
      entry.unknown = undefined;
      return publisher.removeState(entry);
    }
    const isOurs = this.#isOurs(view);
    const from = membership.members.get(
      isOurs ? (view.previous ?? THE_HOST) : membership.ownerOf(view),
    );
    const state = from?.peer.unknown.get(keyOf(SHARED_TAG_OFFSET + Number(tag), id))?.object;
    if (state) entry.unknown = { ...entry.unknown, state };
    if (isOurs) publisher.republishUnknown(entry);
    else if (state) publisher.removeState(entry);
  }

  #sourceOf(token: number | undefined, { layout, id }: Entry): Source | undefined {
    const peer = this.membership.members.get(token ?? THE_HOST)?.peer;
    const track = layout && peer?.shared.find(layout.name, id);
    return track && { track, peer };
  }

  /** Returns whether an ownership from our time as the host has yet to be withdrawn. */
  #publish(entry: Entry, before: Ownership | undefined, now: number): boolean {
    const { publisher, membership } = this;
    const { election } = membership;
    const { ownership, desired, claim } = entry;
    if (election.isHost) {
      publisher.setRequest(entry, undefined);
      const isForgotten = ownership?.isRemoved && !this.tombstones.has(entry);
      const answersClaim = !!before && before.version !== ownership?.version;
      if (election.mayArbitrate)
        publisher.setOwnership(entry, isForgotten ? undefined : ownership, { answersClaim });
      return false;
    }
    this.tombstones.delete(entry);
    // Whoever still follows us would take the withdrawal for a removal.
    if (
      publisher.ownerships.published.has(entry) &&
      now - membership.term.since < STEP_DOWN_MS &&
      election.followers.length
    )
      return true;
    publisher.setOwnership(entry, undefined);
    publisher.setRequest(entry, desired ?? claim?.request);
    return false;
  }
}
