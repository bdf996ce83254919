import type { Integer } from '../codec/integer.js';
import type { KnownObject } from '../codec/options.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { ObjectName, Peer, TypeName } from '../session/peer.js';

/** Another player, or this one. */
export type Owner<D extends TypeDefinition = never> = Peer<D> | 'self';

/** An object of any type that can be shared, which is any that has an id. */
export type SharedObject<D extends TypeDefinition = never> = Exclude<
  KnownObject<D>,
  { type: 'Unknown' | 'HeadIPD1' }
>;

/** What a world tells of, whoever caused it. `objectType` narrows `id` and `object`. */
export type WorldEvent<D extends TypeDefinition = never> =
  ObjectEvent<D, SharedObject<D>> | { type: 'host'; host: Owner<D> };

/** What a world tells of one object. `change` follows `add`, and comes again whenever its newest state differs. */
export type ObjectEvent<D extends TypeDefinition, O> = O extends unknown
  ? ObjectName<O> &
      (
        | { type: 'add'; object: O; owner: Owner<D> }
        | { type: 'change'; object: O }
        | { type: 'owner'; owner: Owner<D>; previous: Owner<D> }
        | { type: 'remove' }
      )
  : never;

/** What a server's `allowClaim` is asked about. */
export interface ClaimRequest<D extends TypeDefinition = never> {
  peer: Peer<D>;
  objectType: TypeName<D>;
  id: Integer;
  /** The player is making the object, and not taking one that is there. */
  isNew: boolean;
  /** Its newest state, unless it is new. Treat it as read-only. */
  object?: SharedObject<D>;
}
