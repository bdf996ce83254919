import {
  createContext,
  createElement,
  useCallback,
  useContext,
  useEffect,
  useMemo,
  useRef,
  useSyncExternalStore,
  type ReactNode,
} from 'react';
import { GameStateError } from '../codec/error.js';
import type { TypeDefinition } from '../codec/type-definition.js';
import type { JoinOptions } from '../room/room.js';
import { Membership } from './membership.js';

const Context = /* @__PURE__ */ createContext<Membership | undefined>(undefined);

/** Which room a `RoomProvider` joins, and how. */
export interface RoomProviderProps<D extends TypeDefinition = never> {
  /** As `joinRoom` takes it. Another URL joins afresh. */
  url: string | URL;
  /** It may be a new object in each render. Only another `match`, `code`, `create` or `types` joins afresh. */
  options?: Omit<JoinOptions<D>, 'signal'>;
  /** The components that may use the room's hooks. */
  children?: ReactNode;
}

/** Stays in a room for as long as it is mounted. Its children are rendered at once, before the join. */
export function RoomProvider<D extends TypeDefinition = never>({
  url,
  options = {},
  children,
}: RoomProviderProps<D>): ReactNode {
  const { match, code, create, types } = options;
  const key = JSON.stringify([url, match, code, create, types], (_, value: unknown) =>
    typeof value === 'bigint' ? `${value}` : value,
  );
  const membership = useMemo(() => Membership.find(String(url), key), [key]);
  useEffect(() => void (membership.options = options as unknown as JoinOptions));
  useEffect(() => membership.retain(), [membership]);
  return createElement(Context.Provider, { value: membership }, children);
}

export function useMembership(): Membership {
  const membership = useContext(Context);
  if (membership) return membership;
  throw new GameStateError('invalid-value', 'This hook needs a RoomProvider above its component');
}

/** Arrays, blobs and plain objects are compared by what they hold. */
function areEqual(a: unknown, b: unknown): boolean {
  if (a !== b && a instanceof Uint8Array && b instanceof Uint8Array)
    return a.length === b.length && a.every((byte, at) => byte === b[at]);
  const isData = (value: unknown): value is Record<string, unknown> =>
    Array.isArray(value) || (!!value && Object.getPrototypeOf(value) === Object.prototype);
  if (Object.is(a, b) || !isData(a) || !isData(b)) return Object.is(a, b);
  const keys = Object.keys(a);
  return (
    Array.isArray(a) === Array.isArray(b) &&
    keys.length === Object.keys(b).length &&
    keys.every((key) => key in b && areEqual(a[key], b[key]))
  );
}

/** What `read` gives. The component renders only when that has changed. */
export function useSelection<Value>(
  subscribe: (listener: () => void) => () => void,
  read: () => Value,
): Value {
  const last = useRef<{ value: Value }>(undefined);
  const version = useRef(0);
  const subscribeAndCount = useCallback(
    (listener: () => void) => {
      // It may have changed since the render.
      version.current++;
      return subscribe(() => (version.current++, listener()));
    },
    [subscribe],
  );
  // React renders until two readings are the same, which a new Map or Date never is. So one is kept until a change.
  let reading: { version: number; value: Value } | undefined;
  const readStable = (): Value => {
    if (reading?.version === version.current) return reading.value;
    const value = read();
    if (!last.current || !areEqual(last.current.value, value)) last.current = { value };
    reading = { version: version.current, value: last.current.value };
    return reading.value;
  };
  return useSyncExternalStore(subscribeAndCount, readStable, readStable);
}

/** The newest value, for a callback that must not restart an effect. */
export function useLatest<Value>(value: Value): { readonly current: Value } {
  const latest = useRef(value);
  useEffect(() => void (latest.current = value));
  return latest;
}
