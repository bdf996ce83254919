import { useEffect, useState } from 'react';
import { listRooms } from '../room/list-rooms.js';
import type { RoomInfo, RoomQuery } from '../room/listing.js';
import type { PlayerData } from '../room/protocol.js';
import type { Room } from '../room/room.js';
import { EventHub } from '../session/event-hub.js';
import type { EventNamed } from '../session/events.js';
import type { JoinState, RegisteredTypes } from './membership.js';
import { useLatest, useMembership, useSelection } from './provider.js';

const LIST_MS = 3000;

/** The room, once it is joined. */
export function useRoom(): Room<RegisteredTypes> | undefined {
  const membership = useMembership();
  return useSelection(membership.subscribe, () => membership.room);
}

/** Whether the room is joined and playing, or why it is not. */
export function useRoomStatus(): JoinState {
  const membership = useMembership();
  return useSelection(membership.subscribe, () => membership.state);
}

/** One person in a room. */
export interface PlayerEntry {
  /** The same as its `peer.id`. */
  id: string;
  /** What it says about itself, such as a name. */
  data: PlayerData;
  /** Whether it is this page's own player. */
  isSelf: boolean;
}

/** Ourselves, and then the others. A game server is not among them, and names the others only with `listPlayers` or `voice`. */
export function usePlayers(): PlayerEntry[] {
  const membership = useMembership();
  return useSelection(membership.subscribe, () => {
    const { room } = membership;
    if (!room) return [];
    const others = [...room.players.values()].filter(({ isServer }) => !isServer);
    return [room, ...others].map(({ id, data }) => ({ id, data, isSelf: id === room.id }));
  });
}

/**
 * Listens for a message. In the first 10 s of play, a component that mounts is also told of up to
 * 1,000 that came before it.
 */
export function useMessage<N extends Extract<RegisteredTypes, { isMessage: true }>['name']>(
  type: N,
  listener: (event: EventNamed<N, RegisteredTypes>) => void,
): void {
  const [membership, room, latest] = [useMembership(), useRoom(), useLatest(listener)];
  // An effect runs again in StrictMode, and at a hot reload.
  const [told] = useState(() => new WeakSet<object>());
  useEffect(() => {
    const tell = (event: { type: string }): void => {
      if (event.type !== type || told.has(event)) return;
      told.add(event);
      latest.current(event as never);
    };
    if (!room) return undefined;
    // What a listener throws is reported, as for any message. Out of an effect, it would unmount the app.
    const early = new EventHub((error) => room.game.report(error));
    early.on(type, tell);
    for (const event of membership.earlyMessages) early.emit(event);
    return room.game.on(type as never, tell);
  }, [room, type]);
}

/** A server's listed rooms, asked for every 3 s. It needs no provider. */
export function useRooms(
  url: string | URL,
  query: RoomQuery = {},
): {
  /** Absent until the first answer, and while there is an `error`. */
  rooms?: RoomInfo[];
  /** Why the last request has failed. */
  error?: Error;
} {
  const [list, setList] = useState<ReturnType<typeof useRooms>>({});
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const ask = async (): Promise<void> => {
      const next = await listRooms(url, query).then(
        (rooms) => ({ rooms }),
        (error: Error) => ({ error }),
      );
      if (!timer) return;
      setList((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : next));
      timer = setTimeout(ask, LIST_MS);
    };
    timer = setTimeout(ask);
    return () => {
      clearTimeout(timer);
      timer = undefined;
    };
  }, [JSON.stringify([url, query])]);
  return list;
}
