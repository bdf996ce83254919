// Everyone starts as a host. When two hosts meet, the junior steps down and follows the senior.
// A follower stays with its host until that leaves or steps down, so a newcomer changes nothing.
//
//                  meets a senior host
//   host  ───────────────────────────────────>  follower  ── its host leaves: follows the heir
//         <───────────────────────────────────
//            its host leaves, and it is the heir

import type { Member, Presence } from './member.js';
import { THE_HOST } from './ownership.js';

/** Of two hosts, the one with the higher standing is senior, and then the one that has been a host longer. */
export const Standing = {
  /** It has never had a follower, or is back from an absence. */
  alone: 0,
  /** It has lost everyone to silence, and so may be the one who was cut off. */
  stranded: 1,
  running: 2,
} as const;

/** A room that a server rules has no election. */
export type FixedHost = 'self' | ((member: Member) => boolean);

/** What a newcomer knows of the other players before it has heard whether they have a world. */
export interface Company {
  hasPeers(): boolean;
  /** A link has yet to bring someone who is known to be there. */
  expectsPeer(): boolean;
}

/** Clock estimates differ, so two hosts this close in age can each take itself for the senior. */
const SAME_AGE_MS = 1000;
/** Then, after this long, the tokens decide. */
const TIE_MS = 1500;
/** A new host waits this long for owners to say what they own, before it decides any request. */
const GRACE_MS = 500;
/** A peer's word on who its host is comes within this of its first packet. */
export const PRESENCE_MS = 1000;

/** Decides who our host is. */
export class Election {
  /** The token of the host, or of the member that we expect to become it. */
  host: number;
  #standing: number = Standing.alone;
  #hostSince: number;
  #mayArbitrate = true;
  /** As a newcomer: when we last saw that a peer was still to come, and when we stop waiting for it. */
  #wait?: { expectedAt: number; until: number };
  /** As a follower: who our host said was to take over. */
  #heir = 0;
  /** Since when we have followed one who is no host. */
  #waitingSince?: number;
  #hostSaidGoodbye = false;
  /** After an absence: until then, those who seem to follow us may have another host. */
  #doubtsUntil = -Infinity;
  /** As a host: since when each other host has not stepped down. */
  #rivals = new Map<number, number>();

  /** `members` is by token, in the order in which they came, and does not hold us. */
  constructor(
    readonly token: number,
    readonly members: ReadonlyMap<number, Member>,
    readonly timeoutMs: number,
    now: number,
    readonly company: Company,
    readonly fixedHost?: FixedHost,
  ) {
    this.host = typeof fixedHost === 'function' ? THE_HOST : token;
    this.#hostSince = now;
    // The room may have a host already. If we decided claims now, a pickup could be won twice.
    if (!fixedHost && (company.hasPeers() || company.expectsPeer())) {
      this.#wait = { expectedAt: now, until: now + timeoutMs };
      this.#mayArbitrate = false;
    }
  }

  get isHost(): boolean {
    return this.host === this.token;
  }

  /** We are the host, and have heard from those who were here before we became it. */
  get mayArbitrate(): boolean {
    return this.isHost && this.#mayArbitrate;
  }

  /** The member that we follow, once it says that it is the host. Absent if we are the host. */
  get activeHost(): Member | undefined {
    const host = this.members.get(this.host);
    return host?.isHost ? host : undefined;
  }

  get followers(): Member[] {
    return [...this.members.values()].filter(({ presence }) => presence!.host === this.token);
  }

  /** Whether time alone could change the outcome. */
  get isWaiting(): boolean {
    return this.isHost
      ? !this.#mayArbitrate || this.#rivals.size > 0
      : this.#waitingSince !== undefined;
  }

  /** `hostSince` stands in for the age, which is worked out when it is published. */
  get presence(): Omit<Presence, 'ageMs' | 'ownershipCount'> & { hostSince: number } {
    const { token, host } = this;
    const heir = this.isHost && !this.fixedHost ? (this.followers[0]?.token ?? 0) : 0;
    return { token, host, heir, standing: this.#standing, hostSince: this.#hostSince };
  }

  /** To be called once `members` no longer has it. */
  noteLeft(token: number, { wasSilent }: { wasSilent: boolean }): void {
    if (token === this.host) this.#hostSaidGoodbye = !wasSilent;
    if (wasSilent && !this.members.size)
      this.#standing = Math.min(this.#standing, Standing.stranded);
  }

  /** We were stuck or asleep, and must yield to whoever played on. */
  noteAbsence(now: number): void {
    if (!this.isHost) return;
    this.#standing = Standing.alone;
    this.#hostSince = now;
    this.#mayArbitrate = false;
    this.#doubtsUntil = now + this.timeoutMs + TIE_MS;
  }

  update(now: number): void {
    const { fixedHost } = this;
    if (fixedHost === 'self') return;
    if (fixedHost)
      return void (this.host = [...this.members.values()].find(fixedHost)?.token ?? this.host);
    if (!this.isHost) this.#updateAsFollower(now);
    if (this.isHost) this.#updateAsHost(now);
  }

  #updateAsHost(now: number): void {
    const { followers } = this;
    const rivals = this.#hosts();
    this.#rivals = new Map(rivals.map(({ token }) => [token, this.#rivals.get(token) ?? now]));
    const senior = rivals.find((rival) => this.#yieldsTo(rival, followers.length, now));
    if (senior) return this.#follow(senior);

    if (followers.length && now < this.#doubtsUntil) return;
    if (followers.length) {
      // Restart our age at the first follower, so that time spent alone cannot outrank a running room's
      // host.
      if (this.#standing === Standing.alone) this.#hostSince = now;
      this.#standing = Standing.running;
    }
    const isFollowedByAll = followers.length === this.members.size;
    const isComplete = isFollowedByAll && !this.#awaitsRoom(now);
    const graceMs = !isComplete ? this.timeoutMs : this.members.size ? GRACE_MS : 0;
    this.#mayArbitrate ||= now - this.#hostSince >= graceMs;
  }

  /** Whether we are a newcomer that has yet to hear from those who were here before it. */
  #awaitsRoom(now: number): boolean {
    const wait = this.#wait;
    if (this.#mayArbitrate || !wait || now >= wait.until) return false;
    if (this.company.expectsPeer()) wait.expectedAt = now;
    return now - wait.expectedAt < PRESENCE_MS;
  }

  #yieldsTo(rival: Member, followerCount: number, now: number): boolean {
    const metMs = now - this.#rivals.get(rival.token)!;
    // Yield to a rival that never steps down: it cannot hear us, perhaps because we are a viewer.
    if (!followerCount && metMs > this.timeoutMs) return true;
    const { standing } = rival.presence!;
    if (standing !== this.#standing) return standing > this.#standing;
    const youngerByMs = rival.hostSince - this.#hostSince;
    return (
      youngerByMs < 0 || (youngerByMs < SAME_AGE_MS && metMs > TIE_MS && rival.token < this.token)
    );
  }

  #updateAsFollower(now: number): void {
    const { activeHost, members, token } = this;
    if (activeHost) return this.#follow(activeHost);

    const followed = members.get(this.host);
    const hosts = this.#hosts();
    const successor = hosts.find(
      (host) =>
        host.token === followed?.presence!.host || host.presence!.standing === Standing.running,
    );
    if (successor) return this.#follow(successor);

    const hasWaitedLong = now - (this.#waitingSince ??= now) > this.timeoutMs + TIE_MS;
    const isWaitingForUs = followed?.presence!.host === token && token < followed.token;
    if (hasWaitedLong || isWaitingForUs) return this.#becomeHost(now);
    if (followed) return;

    const candidates = [token, ...members.keys()].filter((each) => !members.get(each)?.isHost);
    const next = candidates.includes(this.#heir) ? this.#heir : Math.min(...candidates);
    if (next === token) return this.#becomeHost(now);
    this.host = next;
    this.#waitingSince = now;
  }

  #follow(host: Member): void {
    this.host = host.token;
    this.#heir = host.presence!.heir;
    this.#waitingSince = undefined;
    this.#hostSaidGoodbye = false;
    this.#rivals.clear();
    this.#standing = Standing.alone;
  }

  #becomeHost(now: number): void {
    const hasCompany = [...this.members.values()].some(({ isHost }) => !isHost);
    this.host = this.token;
    this.#standing = hasCompany || this.#hostSaidGoodbye ? Standing.running : Standing.stranded;
    this.#hostSince = now;
    this.#mayArbitrate = false;
    this.#wait = undefined;
    this.#doubtsUntil = -Infinity;
    this.#waitingSince = undefined;
  }

  /** The members who say that they are hosts, the senior first. */
  #hosts(): Member[] {
    return [...this.members.values()]
      .filter(({ isHost }) => isHost)
      .sort((a, b) => b.presence!.standing - a.presence!.standing || a.hostSince - b.hostSince);
  }
}
