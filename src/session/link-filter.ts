import { badValue } from '../codec/error.js';
import type { KnownObject } from '../codec/options.js';
import type { AnyObject } from '../codec/layout.js';
import { isInternal, isUnknownShared } from '../common/internal-types.js';
import type { Handle, Slot } from './outgoing-state.js';

export type LinkInterest = (object: KnownObject) => boolean;
export type Addressed = Pick<Slot, 'key' | 'object' | 'to'>;
export type VisibilityChange = [key: string, visible: boolean];

/** Whether it is one of the game's own, and for some peers only. Replication must know before a link is kept from one. */
export function isPrivate({ to, object }: Addressed): boolean {
  return !!to && !isInternal(object.type);
}

/** Which of our objects one link is kept from, by its interest or by their `to`. */
export class LinkFilter {
  interest?: LinkInterest;
  /** By key. */
  readonly hidden = new Set<string>();

  get isSelective(): boolean {
    return !!this.interest || this.hidden.size > 0;
  }

  /** `peerId` is whom the link leads to, if that is known. */
  changes(
    objects: Iterable<Addressed>,
    peerId: string | undefined,
    interest = this.interest,
  ): VisibilityChange[] {
    const changes: VisibilityChange[] = [];
    for (const { key, object, to } of objects) {
      const isRecipient = !to || to.includes(peerId!);
      // The SDK's own objects are no secret, and take any link that may lead to their recipient.
      const visible = isInternal(object.type)
        ? isRecipient || peerId === undefined
        : isRecipient &&
          (!interest || isUnknownShared(object) || !!interest(object as unknown as KnownObject));
      if (visible === this.hidden.has(key)) changes.push([key, visible]);
    }
    return changes;
  }

  /** Takes another interest, and returns what that changes. If it throws, nothing has changed. */
  adopt(
    interest: LinkInterest | undefined,
    objects: Iterable<Addressed>,
    peerId: string | undefined,
  ): VisibilityChange[] {
    if (interest !== undefined && typeof interest !== 'function')
      throw badValue('interest', 'a function', interest);
    const changes = this.changes(objects, peerId, interest ?? (() => true));
    this.interest = interest;
    return changes;
  }

  note(key: string, visible: boolean): void {
    if (visible) this.hidden.delete(key);
    else this.hidden.add(key);
  }
}

export interface FilteredLink {
  readonly filter: LinkFilter;
  /** The keys whose visibility a publish of these objects would change. */
  reviewPublish(objects: readonly Addressed[]): VisibilityChange[];
  setVisible(key: string, visible: boolean): void;
}

/** A change in who is sent an object, which a publish brings about. */
export interface InterestChange {
  /** It is shown to one from whom its last state was kept. */
  appears: boolean;
  apply(): void;
}

/** Hides, calls `publish`, and then shows. In this order, no one gets a state that is not meant for them. */
export function publishBetween(changes: readonly InterestChange[], publish: () => void): void {
  for (const { appears, apply } of changes) if (!appears) apply();
  publish();
  for (const { appears, apply } of changes) if (appears) apply();
}

/** What a publish changes for some links. If an interest throws, nothing has changed. */
export function reviewLinks(
  links: Iterable<FilteredLink>,
  objects: AnyObject[],
  handles: readonly Handle[],
  unchanged: readonly Slot[],
): InterestChange[] {
  const changes: InterestChange[] = [];
  const isAddressed = handles.some(({ to }) => to);
  let keyed: Addressed[] | undefined;
  for (const link of links) {
    if (!link.filter.isSelective && !isAddressed) continue;
    // An interest can change its mind about an object that has not changed.
    keyed ??= [...objects.map((object, index) => ({ ...handles[index]!, object })), ...unchanged];
    for (const [key, appears] of link.reviewPublish(keyed))
      changes.push({ appears, apply: () => link.setVisible(key, appears) });
  }
  return changes;
}
