import type { SendingLink } from './sending-link.js';

/** Whether a link is sent an object. On a server, `'deferred'` changes wait for `sendDeferred`. */
export type Visibility = boolean | 'deferred';

/** Most of a large world is seen by no one. One empty map for all of it stays in the processor's cache. */
const NO_EXCEPTIONS = new Map<SendingLink, Visibility>();

/** The links that one object is sent on: all but some, or only some. */
export class Audience {
  /** Whether it is sent on the links that are no exception. */
  isOpen = true;
  #exceptions = NO_EXCEPTIONS;

  get exceptions(): ReadonlyMap<SendingLink, Visibility> {
    return this.#exceptions;
  }

  visibilityTo(link: SendingLink): Visibility {
    return this.#exceptions.get(link) ?? this.isOpen;
  }

  set(link: SendingLink, visibility: Visibility): void {
    if (visibility === this.isOpen) return this.forget(link);
    if (this.#exceptions === NO_EXCEPTIONS) this.#exceptions = new Map();
    this.#exceptions.set(link, visibility);
  }

  forget(link: SendingLink): void {
    if (this.#exceptions.delete(link) && !this.#exceptions.size) this.#exceptions = NO_EXCEPTIONS;
  }

  /** Nothing changes for these links, and the object is hidden from all others. Its cost then follows who sees it. */
  limitTo(links: readonly SendingLink[]): void {
    const before = links.map((link) => this.visibilityTo(link));
    this.isOpen = false;
    this.#exceptions = NO_EXCEPTIONS;
    links.forEach((link, at) => this.set(link, before[at]!));
  }
}

/** By key. An object that has no audience here is sent on every link. */
export class Audiences extends Map<string, Audience> {
  of(key: string): Audience {
    let audience = this.get(key);
    if (!audience) this.set(key, (audience = new Audience()));
    return audience;
  }

  hides(link: SendingLink, key: string): boolean {
    return this.get(key)?.visibilityTo(link) === false;
  }
}
