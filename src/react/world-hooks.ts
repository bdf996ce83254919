import { useCallback, useEffect, useRef, type RefObject } from 'react';
import type { Integer } from '../codec/integer.js';
import type { AnyObject } from '../codec/layout.js';
import type { Quaternion, Vector3 } from '../codec/types.js';
import type { ObjectNamed, TypeName } from '../session/peer.js';
import { SharedWorld } from '../world/shared-world.js';
import type { Membership, RegisteredTypes } from './membership.js';
import { useLatest, useMembership, useSelection } from './provider.js';
import { useRoom } from './room-hooks.js';

/** It stays for as long as the room, whichever components come and go. */
function openWorld(membership: Membership): void {
  const { room } = membership;
  if (!room || room.game.closed || membership.shared) return;
  membership.shared = { world: new SharedWorld(room.game), isReady: false };
  const { shared } = membership;
  const awaitWorld = (): unknown =>
    shared.world.ready.then(
      () => {
        shared.isReady = true;
        membership.notify();
      },
      (error) => {
        if (shared.world.closed) return;
        room.game.report(error);
        // A server may yet make its world.
        const stop = shared.world.on('host', () => (stop(), awaitWorld()));
      },
    );
  awaitWorld();
}

function useOwnWorld(isWanted: boolean): SharedWorld<RegisteredTypes> | undefined {
  const [membership, room] = [useMembership(), useRoom()];
  useEffect(() => void (isWanted && openWorld(membership)), [room, isWanted]);
  return useSelection(membership.subscribe, () => {
    const { shared } = membership;
    return shared?.isReady && !shared.world.closed ? shared.world : undefined;
  });
}

/**
 * The room's shared world, once its objects have arrived, and until the room closes. The hooks make
 * it, so do not make another.
 */
export function useWorld(): SharedWorld<RegisteredTypes> | undefined {
  return useOwnWorld(true);
}

/** What `read` gives, which is asked again when an object of this type, and with this id, has changed. */
function useWorldSelection<Value>(
  type: string,
  id: Integer | undefined,
  read: (world?: SharedWorld) => Value,
): Value {
  const world = useWorld() as SharedWorld | undefined;
  const subscribe = useCallback(
    (listener: () => void) => {
      let isDue = false;
      // Many objects change together, and are read once.
      const onEvent = (event: { objectType: string; id: Integer }): void => {
        if (isDue || event.objectType !== type || `${event.id}` !== `${id ?? event.id}`) return;
        isDue = true;
        queueMicrotask(() => ((isDue = false), listener()));
      };
      const stops = world
        ? (['change', 'remove'] as const).map((each) => world.on(each, onEvent))
        : [];
      return () => stops.forEach((stop) => stop());
    },
    [world, type, id],
  );
  return useSelection(subscribe, () => read(world));
}

/** The newest state of one shared object, or what `select` takes from it. The component renders only when that changes. */
export function useSharedObject<
  N extends TypeName<RegisteredTypes>,
  Value = ObjectNamed<N, RegisteredTypes>,
>(
  type: N,
  id: Integer,
  select: (object: ObjectNamed<N, RegisteredTypes>) => Value = (object) => object as Value,
): Value | undefined {
  return useWorldSelection(type, id, (world) => {
    const object = world?.get(type as never, id);
    return object && select(object);
  });
}

/**
 * The newest states of all shared objects of one type, in order of id, or what `select` takes from
 * each. For objects that move, select only what does not, such as the id.
 */
export function useSharedObjects<
  N extends TypeName<RegisteredTypes>,
  Value = ObjectNamed<N, RegisteredTypes>,
>(
  type: N,
  select: (object: ObjectNamed<N, RegisteredTypes>) => Value = (object) => object as Value,
): Value[] {
  return useWorldSelection(
    type,
    undefined,
    (world) => world?.all(type as never).map((each) => select(each)) ?? [],
  );
}

/** Puts a three.js node at an object's position and rotation. */
function applyPose(node: unknown, { position, rotation }: AnyObject): void {
  const target = node as {
    position: { copy(value: Vector3): void };
    quaternion: { copy(value: Quaternion): void };
  };
  if (position) target.position.copy({ z: 0, ...position } as Vector3);
  if (typeof rotation === 'object') target.quaternion.copy(rotation as Quaternion);
}

/**
 * A ref whose node follows a moving object in each frame, with no render. The object is a shared one, or with
 * `from`, that peer's own. By default the node is one of three.js, and `apply` can move any other.
 */
export function useMotion<Node, N extends TypeName<RegisteredTypes> = TypeName<RegisteredTypes>>(
  type: N,
  id: Integer,
  {
    from,
    apply,
  }: {
    /** The id of the peer whose own object it is, such as `'server'`. */
    from?: string;
    /** Moves the node. By default it sets a three.js node's position and quaternion. */
    apply?(node: Node, object: ObjectNamed<N, RegisteredTypes>): void;
  } = {},
): RefObject<Node | null> {
  const [room, world] = [useRoom(), useOwnWorld(from === undefined)];
  const [ref, latest] = [useRef<Node>(null), useLatest(apply)];
  useEffect(() => {
    const draw = (time?: number): void => {
      frame = requestAnimationFrame(draw);
      const source = (from === undefined ? world : room?.game.peers.get(from)) as
        SharedWorld | undefined;
      const object = ref.current && source?.sample(type as never, id, { time });
      if (object) (latest.current ?? applyPose)(ref.current!, object);
    };
    let frame = 0;
    if (room) draw();
    return () => cancelAnimationFrame(frame);
  }, [room, world, type, id, from]);
  return ref;
}
