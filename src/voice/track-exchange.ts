import { badValue } from '../codec/error.js';
import { NAME as CARRIER_NAME } from '../livekit/carrier-publication.js';
import type { Room } from '../room/room.js';

/** What tells livekit-client's `Room` from ours, so that this entry needs no types of it. */
export interface LiveKitRoom {
  /** Publishes our microphone. */
  readonly localParticipant: object;
  /** The other players, by identity. */
  readonly remoteParticipants: ReadonlyMap<string, object>;
}

export interface ExchangeListener {
  add(playerId: string, track: MediaStreamTrack): void;
  remove(track: MediaStreamTrack): void;
  /** The room has closed. */
  end(): void;
}

/** Takes our microphone to a room of either kind, and brings the others'. */
export interface TrackExchange {
  readonly ownId: string;
  /** In place of the last. */
  send(track: MediaStreamTrack | undefined): Promise<void>;
  close(): void;
}

export type AnyRoom = Pick<Room, 'id' | 'status' | 'addTrack' | 'removeTrack'>;

function exchangeInRoom(room: Room, listener: ExchangeListener): TrackExchange {
  let sent: MediaStreamTrack | undefined;
  const stops = [
    room.on(
      'track',
      ({ player, track }) => track.kind === 'audio' && listener.add(player.id, track),
    ),
    room.on('trackEnded', ({ track }) => listener.remove(track)),
    room.on('status', ({ status }) => status === 'closed' && listener.end()),
  ];
  return {
    get ownId() {
      return room.id;
    },
    async send(track) {
      if (sent) room.removeTrack(sent);
      if ((sent = track)) room.addTrack(track!);
    },
    close: () => stops.forEach((stop) => stop()),
  };
}

function exchangeInLiveKit(
  room: import('livekit-client').Room,
  listener: ExchangeListener,
): TrackExchange {
  type Publication = import('livekit-client').RemoteTrackPublication;
  const tracks = new Map<Publication, MediaStreamTrack>();
  let [wanted, sent]: (MediaStreamTrack | undefined)[] = [];
  let turn = Promise.resolve();
  const onSubscribed = (
    _: unknown,
    publication: Publication,
    { identity }: { identity: string },
  ): void => {
    const track = publication.track?.mediaStreamTrack;
    if (track?.kind !== 'audio' || publication.trackName === CARRIER_NAME) return;
    tracks.set(publication, track);
    listener.add(identity, track);
  };
  const onUnsubscribed = (_: unknown, publication: Publication): void => {
    if (tracks.has(publication)) listener.remove(tracks.get(publication)!);
    tracks.delete(publication);
  };
  const publish = async (): Promise<void> => {
    const { localParticipant } = room;
    if (sent === wanted || room.state !== 'connected') return;
    const [old, track] = [sent, (sent = wanted)];
    if (old) await localParticipant.unpublishTrack(old, false);
    if (track) await localParticipant.publishTrack(track, { source: 'microphone' as never });
  };
  const publishInTurn = (): Promise<void> => (turn = turn.catch(() => undefined).then(publish));
  const onState = (state: string): void => {
    if (state === 'connected')
      publishInTurn().catch((error: unknown) => console.warn('gamestate-rtp:', error));
  };
  const listeners = Object.entries({
    trackSubscribed: onSubscribed,
    trackUnsubscribed: onUnsubscribed,
    connectionStateChanged: onState,
    disconnected: listener.end,
  }) as Parameters<typeof room.on>[];
  for (const each of listeners) room.on(...each);
  for (const participant of room.remoteParticipants.values())
    for (const each of participant.audioTrackPublications.values())
      onSubscribed(0, each, participant);
  return {
    get ownId() {
      return room.localParticipant.identity;
    },
    send(track) {
      wanted = track;
      return publishInTurn();
    },
    close: () => listeners.forEach((each) => room.off(...each)),
  };
}

export function exchangeTracks(
  room: AnyRoom | LiveKitRoom,
  listener: ExchangeListener,
): TrackExchange {
  if (typeof room === 'object' && room && 'localParticipant' in room)
    return exchangeInLiveKit(room as import('livekit-client').Room, listener);
  if (typeof room?.addTrack === 'function') return exchangeInRoom(room as Room, listener);
  throw badValue('room', "what joinRoom gives, or LiveKit's Room", room);
}
