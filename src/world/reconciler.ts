import type { Entry } from './entry.js';
import { HandOver, type Source } from './hand-over.js';
import type { Outlet } from './outlet.js';
import type { Referee } from './referee.js';
import type { Roster } from './roster.js';
import { removed, rule, withPrevious, type Request } from './ruling.js';
import { THE_HOST, type Title } from './title.js';

/** A new owner mostly publishes in its next frame. The last state, published before that, would show as a step back. */
const TAKE_OVER_MS = 200;
/** An object that our host has not titled after this long is one that it never heard of. */
const ORPHAN_MS = 2000;
/** A host that has had no state of an object for this long gives it up. */
const STATELESS_MS = 10_000;
/** One who has stepped down keeps its titles up for this long at most, for followers who have not heard. */
const STEP_DOWN_MS = 2000;

/**
 * Brings one entry in line with what the members have published, and publishes our part in turn.
 * It looks only at how things stand, and not at how they came to, so any loss or reordering is mended.
 */
export class Reconciler {
  /** The removed objects whose title we, as the host, are still publishing, and since when. */
  readonly tombstones = new Map<Entry, number>();

  constructor(
    readonly roster: Roster,
    readonly outlet: Outlet,
    readonly hasRoom: () => boolean,
    readonly referee?: Referee,
  ) {}

  /** Returns whether time alone could change the entry. */
  reconcile(entry: Entry, now: number): boolean {
    const { election } = this.roster;
    const { title: before, claim } = entry;
    this.#learnTitle(entry);
    this.#reviewWish(entry);
    if (election.mayRule) this.#rule(entry, before, now);
    this.#reviewClaim(entry, now);
    if (election.mayRule && entry.wish) this.#rule(entry, entry.title, now);

    const isOrphan = this.#reviewOrphan(entry, now);
    if (!claim && this.#isHandedToUs(entry, before)) this.outlet.removeState(entry);
    this.#chooseSource(entry, now);
    const isStateless = election.mayRule
      ? this.#reviewStateless(entry, now)
      : this.#reviewEmptyHanded(entry, now);
    const isSteppingDown = this.#publish(entry, before, now);
    if (!isOrphan && !isStateless) entry.doubtedSince = undefined;
    return (
      isOrphan || isStateless || isSteppingDown || !!entry.claim || entry.takeOverAt !== undefined
    );
  }

  #isRuled({ ruledIn }: Entry): boolean {
    return ruledIn === this.roster.reign.number;
  }

  #isOurs(title: Title): boolean {
    return this.roster.ownerOf(title) === this.roster.token;
  }

  /** Then any state that we still have out is from an earlier time as its owner. */
  #isHandedToUs({ title }: Entry, before: Title | undefined): boolean {
    if (!title?.previous || title.previous === this.roster.token || !this.#isOurs(title))
      return false;
    return (
      title.life === before?.life &&
      (title.owner !== before.owner || title.previous !== before.previous)
    );
  }

  #learnTitle(entry: Entry): void {
    const { election, members, reign } = this.roster;
    const { key, title } = entry;
    const ruling = election.ruler?.titles.get(key);
    const isUnheardOf =
      entry.ruledIn === undefined &&
      !entry.wish &&
      title &&
      !title.isRemoved &&
      ruling?.isRemoved &&
      ruling.life !== title.life;
    if (ruling && !isUnheardOf) Object.assign(entry, { title: ruling, ruledIn: reign.number });
    // A host withdraws only the titles of what has been removed.
    else if (election.ruler && title && this.#isRuled(entry))
      entry.title = title.isRemoved ? title : removed(title);
    if (election.mayRule) return;

    // A new object shows on its maker's word, without waiting for the host's.
    for (const { requests, token } of members.values()) {
      const offer = requests.get(key);
      const known = entry.title;
      if (!offer || offer.isClaim || entry.wish) continue;
      const isNew =
        !known || (known.isRemoved && known.life !== offer.life && known.version === offer.version);
      const isRevised =
        known?.life === offer.life &&
        entry.ruledIn === undefined &&
        entry.giver === token &&
        !known.isRemoved;
      if (isRevised || (isNew && this.hasRoom()))
        Object.assign(entry, { title: offer, ruledIn: undefined, giver: token });
    }
  }

  /** Ends our wish once the host has granted or overruled it. */
  #reviewWish(entry: Entry): void {
    const { title, wish } = entry;
    const { token, election } = this.roster;
    if (!this.#isRuled(entry) || !title) {
      // A new host may not know that it is ours, or that it exists.
      const isOurWord =
        title?.owner === token || (title?.owner === THE_HOST && this.outlet.states.has(entry));
      if (title && !title.isRemoved && isOurWord && !election.isHost && !election.fixedHost)
        entry.wish ??= { ...title, lacksState: false };
      return;
    }
    if (!wish) return;
    const isSameLife = title.life === wish.life;
    if (isSameLife) entry.newLife = undefined;
    else if (title.lacksState || !this.roster.isLive(entry.title)) {
      // The id is free. Only what we have just made may take it: anything older was overtaken by a removal.
      const isFresh = wish.life === entry.newLife && !wish.isRemoved;
      if (wish.version !== title.version)
        entry.wish = isFresh ? { ...wish, version: title.version } : undefined;
      return;
    }
    const isGranted =
      isSameLife &&
      !wish.isRemoved &&
      title.owner === wish.owner &&
      title.isHeld === wish.isHeld &&
      title.leavesWithOwner === wish.leavesWithOwner;
    const isOver =
      title.isRemoved || isGranted || !this.#isOurs(title) || !this.roster.has(wish.owner || token);
    entry.wish = isOver ? undefined : { ...wish, version: title.version };
  }

  #rule(entry: Entry, before: Title | undefined, now: number): void {
    const { roster } = this;
    const requests: Request[] = entry.wish ? [[roster.token, entry.wish]] : [];
    if (entry.claim) requests.push([roster.token, entry.claim.request]);
    for (const member of roster.members.values()) {
      const request = member.requests.get(entry.key);
      if (request && (this.referee?.admits(member, entry, request) ?? true))
        requests.push([member.token, request]);
    }
    const circumstances = {
      isInherited: !this.#isRuled(entry),
      hasRoom: !!entry.shown || this.hasRoom(),
      server: this.referee && roster.token,
    };
    const ruling = rule(entry.title, requests, roster, circumstances);
    const title = (entry.title = ruling && withPrevious(ruling, entry.title, roster.token));
    entry.ruledIn = roster.reign.number;
    if (title?.life !== before?.life)
      entry.giver = requests.find(([, { life, isClaim }]) => life === title?.life && !isClaim)?.[0];
    this.#reviewWish(entry);

    const isNews = requests.length > 0 || (!!before && !before.isRemoved);
    if (!title?.isRemoved || isNews) this.tombstones.delete(entry);
    if (title?.isRemoved && isNews) this.tombstones.set(entry, now);
  }

  #reviewClaim(entry: Entry, now: number): void {
    const { claim, title, wish } = entry;
    if (!claim) return;
    const { life, version } = claim.request;
    // Our own wish goes to the host first.
    const isRuled = title && this.#isRuled(entry) && !wish;
    const isAnswered =
      isRuled &&
      (title.version !== version || title.life !== life || (title.isHeld && !this.#isOurs(title)));
    if (!isAnswered && this.roster.isLive(entry.view) && now < claim.deadline) return;
    const isWon =
      !!isAnswered &&
      this.roster.isLive(title) &&
      title.life === life &&
      title.owner === this.roster.token;
    entry.claim = undefined;
    if (isWon && claim.afterwards) entry.wish = { ...title, ...claim.afterwards };
    claim.resolve(isWon);
  }

  /** An object that no one present will tell our host of is offered by whoever still has its state. */
  #reviewOrphan(entry: Entry, now: number): boolean {
    const { title, drawing } = entry;
    const { election, members } = this.roster;
    if (election.isHost || this.#isRuled(entry) || entry.wish || !title || title.isRemoved)
      return false;
    const { ruler } = election;
    if (!ruler || ruler.titles.size < ruler.presence!.titleCount) entry.doubtedSince = now;
    if (now - (entry.doubtedSince ??= now) < ORPHAN_MS) return true;

    const owner = members.get(title.owner);
    if (!this.roster.followsServer && this.#sourceOf(title.owner, entry)) return true;
    if (owner || this.roster.followsServer || !drawing.source || !this.roster.isLive(title))
      entry.title = { ...title, isRemoved: true };
    else {
      this.outlet.restate(entry);
      entry.wish = { ...title, owner: THE_HOST, isHeld: false, lacksState: false };
    }
    return false;
  }

  /** An object can fall to us before any state of it has come. Then the title asks for one. */
  #reviewStateless(entry: Entry, now: number): boolean {
    const { title, layout, drawing } = entry;
    if (!title || title.isRemoved) return false;
    const lacksState = this.#isOurs(title) && !!layout && !drawing.source;
    const isHopeless = lacksState && now - (entry.doubtedSince ??= now) > STATELESS_MS;
    if (lacksState !== !!title.lacksState) entry.title = { ...title, lacksState };
    if (isHopeless) this.tombstones.set(entry, now);
    if (isHopeless) entry.title = removed(title);
    return lacksState && !isHopeless;
  }

  /** As a follower, we hand back an object of ours of which no one gives us a state. The host may have one. */
  #reviewEmptyHanded(entry: Entry, now: number): boolean {
    const { title, wish, drawing } = entry;
    if (
      drawing.source ||
      wish ||
      !this.#isRuled(entry) ||
      title?.owner !== this.roster.token ||
      title.isRemoved
    )
      return false;
    if (now - (entry.doubtedSince ??= now) < ORPHAN_MS) return true;
    entry.wish = { ...title, owner: THE_HOST, isHeld: false };
    return false;
  }

  /** Only the owner's states are drawn. Until it has published one, the last owner's stand. */
  #chooseSource(entry: Entry, now: number): void {
    const { roster, outlet } = this;
    const { view, drawing } = entry;
    if (!roster.isLive(view)) {
      entry.takeOverAt = undefined;
      outlet.removeState(entry);
      // An owner that only we cannot hear may still be there, and the object with it.
      if ((entry.view?.isRemoved ?? true) && drawing.source)
        entry.drawing = new HandOver(entry.layout!);
      return;
    }
    const isOurs = this.#isOurs(view);
    const last = isOurs && !outlet.states.has(entry) && this.#sourceOf(view.previous, entry);
    if (last && last.track !== drawing.source?.track)
      drawing.switchTo(last, now, { atOnce: false });
    if (!isOurs || outlet.states.has(entry)) entry.takeOverAt = undefined;
    else if (drawing.source && now >= (entry.takeOverAt ??= now + TAKE_OVER_MS)) {
      entry.takeOverAt = undefined;
      outlet.restate(entry);
    }
    if (view.lacksState) outlet.restate(entry);

    const own = outlet.states.get(entry);
    const owners = this.#sourceOf(roster.ownerOf(view), entry);
    if (own && (isOurs || entry.claim || (!owners && !drawing.source?.peer))) {
      drawing.switchTo({ track: own }, now, { atOnce: false });
    } else if (owners) {
      const isNewObject = entry.shown?.life !== view.life && entry.shown?.owner !== roster.token;
      // The owner has removed the object and made it again.
      const isReborn =
        owners.peer === drawing.source?.peer &&
        owners.track !== drawing.source!.track &&
        !view.previous;
      if (drawing.source && (isReborn || (isNewObject && owners.track !== drawing.source.track)))
        entry.drawing = new HandOver(entry.layout!);
      entry.drawing.switchTo(owners, now, {
        atOnce: isNewObject || owners.track.samples.some(({ teleported }) => teleported),
      });
      outlet.removeState(entry);
    } else if (drawing.source) {
      // An owner who has asked for the object's removal is not handing it on.
      const request = roster.members.get(roster.ownerOf(view))?.requests.get(entry.key);
      if (!request?.isRemoved) drawing.wait(now);
    } else {
      const tokens = isOurs ? [entry.giver, ...roster.members.keys()] : [entry.giver];
      const standIn = tokens.map((token) => this.#sourceOf(token, entry)).find((source) => source);
      if (standIn) drawing.switchTo(standIn, now, { atOnce: true });
      if (standIn && isOurs) entry.takeOverAt = now + TAKE_OVER_MS;
    }
  }

  #sourceOf(token: number | undefined, { layout, id }: Entry): Source | undefined {
    const peer = this.roster.members.get(token ?? THE_HOST)?.peer;
    const track = layout && peer?.shared.find(layout.name, id);
    return track && { track, peer };
  }

  /** Returns whether a title from our time as the host has yet to be withdrawn. */
  #publish(entry: Entry, before: Title | undefined, now: number): boolean {
    const { outlet, roster } = this;
    const { election } = roster;
    const { title, wish, claim } = entry;
    if (election.isHost) {
      outlet.setRequest(entry, undefined);
      const isForgotten = title?.isRemoved && !this.tombstones.has(entry);
      const answersClaim = !!before && before.version !== title?.version;
      if (election.mayRule)
        outlet.setTitle(entry, isForgotten ? undefined : title, { answersClaim });
      return false;
    }
    this.tombstones.delete(entry);
    // Whoever still follows us would take the withdrawal for a removal.
    if (
      outlet.titles.published.has(entry) &&
      now - roster.reign.since < STEP_DOWN_MS &&
      election.followers.length
    )
      return true;
    outlet.setTitle(entry, undefined);
    outlet.setRequest(entry, wish ?? claim?.request);
    return false;
  }
}
