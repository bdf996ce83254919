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
  | ObjectEvent<D, SharedObject<D>>
  | {
      /** Another player has become the host, or we have. */
      type: 'host';
      /** The new host. */
      host: Owner<D>;
    };

/** What a world tells of one object, which `objectType` and `id` name. */
export type ObjectEvent<D extends TypeDefinition, O> = O extends unknown
  ? ObjectName<O> &
      (
        | {
            /** An object has been made, or has arrived. */
            type: 'add';
            /** Its first state here. */
            object: O;
            /** Who moves it. */
            owner: Owner<D>;
          }
        | {
            /** It follows `add`, and comes again whenever the newest state differs. */
            type: 'change';
            /** The newest state. Those in between may have been skipped. */
            object: O;
          }
        | {
            /** An object has changed hands. */
            type: 'owner';
            /** Who has it now. */
            owner: Owner<D>;
            /** Who had it before. */
            previous: Owner<D>;
          }
        | {
            /** An object is gone from the world. */
            type: 'remove';
          }
      )
  : never;

/** What a server's `allowClaim` is asked about. */
export interface ClaimRequest<D extends TypeDefinition = never> {
  /** The player who claims, updates or makes the object. */
  peer: Peer<D>;
  /** The name of the object's type. */
  objectType: TypeName<D>;
  /** The object's id, which the player has chosen if it is new. */
  id: Integer;
  /** The player is making the object, and not taking one that is there. */
  isNew: boolean;
  /** Its newest state, unless it is new. Treat it as read-only. */
  object?: SharedObject<D>;
}
