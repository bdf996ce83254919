import { GameStateError } from '../codec/error.js';
import type { AnyObject } from '../codec/layout.js';
import { Track } from '../motion/track.js';
import {
  MEMBER,
  REQUEST,
  SHARED_TAG_OFFSET,
  sharedNameOf,
  TITLE,
} from '../replication/internal-types.js';
import { ErrorGate } from '../replication/error-gate.js';
import type { PublishOptions } from '../session/publishing.js';
import type { Session } from '../session/session.js';
import type { Election } from './election.js';
import type { Entry } from './entry.js';
import { fieldsOf, isSameTitle, type Title } from './title.js';

/** A player waits for each of these. One of many, such as a new host publishes, must not delay it. */
const URGENT = { priority: 10 };
const IN_BULK = { priority: 1 };

/** The part of a session that a world publishes through. */
export type Publishing = Pick<
  Session,
  'publishInternal' | 'removeInternal' | 'report' | 'now' | 'closed'
>;

/** Our titles, or our requests. */
class TitleOutlet {
  readonly published = new Map<Entry, { serial: number; title: Title }>();
  #serial = 0;

  constructor(
    readonly session: Publishing,
    readonly type: typeof TITLE | typeof REQUEST,
  ) {}

  set(entry: Entry, title: Title | undefined, options: PublishOptions): void {
    const old = this.published.get(entry);
    if (isSameTitle(old?.title, title)) return;
    if (!title) {
      this.published.delete(entry);
      return this.session.removeInternal(this.type, old!.serial);
    }
    const serial = old?.serial ?? this.#serial++;
    const fields = fieldsOf({ tag: entry.tag, id: entry.id, title });
    this.session.publishInternal([{ type: this.type.name, id: serial, ...fields }], options);
    this.published.set(entry, { serial, title });
  }
}

/** All that a world has published. Each setter sends only what is news. */
export class Outlet {
  readonly titles: TitleOutlet;
  readonly requests: TitleOutlet;
  /** Our own states of shared objects. */
  readonly states = new Map<Entry, Track>();
  /** Many objects are being gone through, and only claims are being waited for. */
  isInBulk = false;
  readonly #errors = new ErrorGate();
  #presence = '';

  constructor(readonly session: Publishing) {
    this.titles = new TitleOutlet(session, TITLE);
    this.requests = new TitleOutlet(session, REQUEST);
  }

  setPresence({ presence: { hostSince, ...rest }, fixedHost }: Election): void {
    // Of a server's titles, each player gets only those that are of interest to it.
    const presence = { ...rest, titleCount: fixedHost ? 0 : this.titles.published.size };
    const text = JSON.stringify([presence, hostSince]);
    if (text === this.#presence) return;
    const ageMs = this.session.now() - hostSince;
    this.#attempt(() => {
      this.session.publishInternal([{ type: MEMBER.name, id: 0, ...presence, ageMs }], URGENT);
      this.#presence = text;
    });
  }

  setTitle(entry: Entry, title: Title | undefined, { answersClaim = false } = {}): void {
    this.#attempt(() =>
      this.titles.set(entry, title, this.isInBulk && !answersClaim ? IN_BULK : URGENT),
    );
  }

  setRequest(entry: Entry, request: Title | undefined): void {
    this.#attempt(() =>
      this.requests.set(entry, request, this.isInBulk && !request?.isClaim ? IN_BULK : URGENT),
    );
  }

  /** Takes checked objects that are not to be changed again. If it throws, nothing is published. */
  setStates(states: [Entry, AnyObject][], options: PublishOptions = {}): void {
    this.session.publishInternal(
      states.map(([, object]) => ({ ...object, type: sharedNameOf(object.type) })),
      options,
    );
    const now = this.session.now();
    for (const [entry, object] of states) {
      const track = this.states.get(entry) ?? new Track(entry.layout!);
      track.add({ object, time: now, receivedAt: now, teleported: true });
      track.trim(Infinity);
      this.states.set(entry, track);
    }
  }

  /** Publishes the state that we last saw of an object. */
  restate(entry: Entry): void {
    const object = entry.drawing.source?.track.newest.object;
    if (object && !this.states.has(entry)) this.#attempt(() => this.setStates([[entry, object]]));
  }

  removeState(entry: Entry): void {
    if (this.states.delete(entry))
      this.#attempt(() =>
        this.session.removeInternal({ tag: SHARED_TAG_OFFSET + entry.layout!.tag }, entry.id),
      );
  }

  withdrawAll(): void {
    if (this.session.closed) return;
    if (this.#presence) this.session.removeInternal(MEMBER, 0);
    for (const entry of this.titles.published.keys()) this.setTitle(entry, undefined);
    for (const entry of this.requests.published.keys()) this.setRequest(entry, undefined);
    for (const entry of this.states.keys()) this.removeState(entry);
  }

  /** The game did not ask for this, so a limit that it meets is an event. */
  #attempt(publish: () => void): void {
    try {
      publish();
    } catch (error) {
      if (!(error instanceof GameStateError)) throw error;
      if (this.#errors.admits(error, this.session.now())) this.session.report(error);
    }
  }
}
