import { hashOf, type Catalog } from '../../codec/catalog.js';
import { GameStateError } from '../../codec/error.js';
import type { Integer } from '../../codec/integer.js';
import { isInternal, TICK_MARK, TYPES } from '../../common/internal-types.js';
import { isBuiltIn } from '../../common/precision.js';
import {
  firstDifferingPart,
  type ListedType,
  type OwnType,
  type TypeList,
} from '../wire/type-list.js';

export interface TypeSettings {
  catalog: Catalog;
  types: TypeList;
  /** A peer's types are not the same as ours, so it needs our list. */
  onOtherTypes(now: number): void;
}

function mismatch(type: OwnType, field: string | undefined, problem: string): GameStateError {
  const path = field === undefined ? type.name : `${type.name}.${field}`;
  const message = `${path} ${problem}, so that type is not taken from the peer. One of the two runs an old version of the game: reload it`;
  return new GameStateError('type-mismatch', message, { path });
}

/** Which of one peer's objects and messages we can read rightly. */
export class PeerTypes {
  /** False until we have compared. A peer that does not list its types is taken on trust. */
  isKnown: boolean;
  /** By tag, the types that are not taken. Those that have been reported have no error left. */
  readonly #mismatches = new Map<Integer, GameStateError | undefined>();

  constructor(
    readonly settings: TypeSettings,
    listsTypes: boolean,
    readonly report: (error: GameStateError, tag: number) => void,
  ) {
    this.isKnown = !listsTypes || settings.types.hash === undefined;
  }

  noteHash(hash: number, now: number): void {
    const own = this.settings.types.hash;
    if (hash === own) this.isKnown = true;
    else if (own !== undefined) this.settings.onOtherTypes(now);
  }

  noteList(listed: ListedType[]): void {
    if (this.isKnown) return;
    this.isKnown = true;
    const { types } = this.settings.types;
    const byTag = new Map(listed.map((each) => [each.tag, each]));
    const names = new Set(types.map(({ name }) => hashOf(name)));
    for (const type of types) {
      const theirs = byTag.get(type.tag);
      if (theirs && !this.#mismatches.has(type.typeTag)) this.#compare(type, theirs, names);
    }
  }

  /** Whether what has this tag must wait until we have compared. Inputs and claims may be of any type. */
  awaits(tag: Integer): boolean {
    const layout = !this.isKnown && this.settings.catalog.byTag.get(tag);
    if (!layout || isBuiltIn(layout)) return false;
    return !isInternal(layout.name) || (tag !== TYPES.tag && tag !== TICK_MARK.tag);
  }

  /** Whether what has this tag would be misread, and is dropped. */
  refuses(tag: Integer): boolean {
    if (!this.#mismatches.size) return false;
    const typeTag = this.settings.catalog.byTag.get(tag)?.typeTag ?? tag;
    const error = this.#mismatches.get(typeTag);
    if (error) {
      this.#mismatches.set(typeTag, undefined);
      this.report(error, typeTag as number);
    }
    return this.#mismatches.has(typeTag);
  }

  #compare(type: OwnType, theirs: ListedType, ourNames: Set<number>): void {
    const { parts, typeTag } = type;
    const { differing, lacking } = firstDifferingPart(parts, theirs.parts);
    if (differing || (theirs.name !== hashOf(type.name) && ourNames.has(theirs.name))) {
      const problem = differing
        ? "is not as in a peer's type, where it is moved, renamed, retyped or missing"
        : 'has a tag that a peer uses for another type';
      this.#mismatches.set(typeTag, undefined);
      this.report(mismatch(type, differing?.path, problem), typeTag);
    }
    // The peer reads ours well, and may never send one of its own. So this is told only if it does.
    else if (lacking)
      this.#mismatches.set(
        typeTag,
        mismatch(type, lacking.path, "is missing from a peer's type, and has no default"),
      );
  }
}
