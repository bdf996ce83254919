import type { ErrorCode } from 'gamestate-rtp';
import { joinRoom, type Player } from 'gamestate-rtp/room';
import { GAME_OPTIONS, type Types } from '../game/objects.js';
import { settings } from '../settings.js';
import { playVoice, type Room } from './room.js';

const STATUS = { connected: 'online', reconnecting: 'offline', closed: 'closed' } as const;

/** One connection to each other player, through the room server in Vite. */
export async function joinMesh(): Promise<Room> {
  const room = await joinRoom(`/rooms/${encodeURIComponent(settings.room)}`, {
    ...GAME_OPTIONS,
    iceServers: settings.iceServers,
    data: { name: settings.name },
  });
  room.on('track', ({ track }) => playVoice(track));
  let microphone: MediaStreamTrack | null = null;

  /** Nothing, for an error that tells of one moment. */
  const testOf = (code: ErrorCode, player?: Player<Types>): (() => boolean) | undefined => {
    // The server has refused to take us back.
    if (!player) return room.status === 'connected' ? undefined : () => room.status !== 'connected';
    const isHere = (): boolean => room.players.get(player.id) === player;
    if (code === 'peer-unreachable') return () => isHere() && !room.game.peers.has(player.id);
    if (code !== 'media-unreachable') return undefined;
    const hasVoice = (): boolean => !!microphone || player.stream.getTracks().length > 0;
    return () => isHere() && player.transport === 'websocket' && hasVoice();
  };

  return {
    game: room.game,
    mesh: room,
    get status() {
      return STATUS[room.status];
    },
    async setVoice(track) {
      if (microphone) room.removeTrack(microphone);
      if (track) room.addTrack(track);
      microphone = track;
    },
    onError: (listener) =>
      room.on('error', ({ error, player }) => listener(error, testOf(error.code, player))),
  };
}
