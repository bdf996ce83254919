import type { SendingLink } from './sending-link.js';

/** Whether a link is sent an object. On a server, `'deferred'` changes wait for `sendDeferred`. */
export type Visibility = boolean | 'deferred';

/** The links that one object is sent on: all but some, or only some. */
export class Audience {
  /** Whether it is sent on the links that are no exception. */
  isOpen = true;
  readonly exceptions = new Map<SendingLink, Visibility>();

  visibilityTo(link: SendingLink): Visibility {
    return this.exceptions.get(link) ?? this.isOpen;
  }

  set(link: SendingLink, visibility: Visibility): void {
    if (visibility === this.isOpen) this.exceptions.delete(link);
    else this.exceptions.set(link, visibility);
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

/** Nothing changes for these links, and the object is hidden from all others. Its cost then follows who sees it. */
export function limitAudience(audience: Audience, links: readonly SendingLink[]): void {
  const before = links.map((link) => audience.visibilityTo(link));
  audience.isOpen = false;
  audience.exceptions.clear();
  links.forEach((link, at) => audience.set(link, before[at]!));
}
