import { joinRoom } from 'gamestate-rtp/room';
import { GAME_OPTIONS } from '../game/objects.js';
import { settings } from '../settings.js';
import { playVoice, type Room } from './room.js';

/** One connection to each other player, through the room server in Vite. */
export async function joinMesh(): Promise<Room> {
  const { iceServers } = settings;
  const room = await joinRoom(`/rooms/${settings.room}`, { ...GAME_OPTIONS, iceServers });
  room.on('track', ({ track }) => playVoice(track));
  let microphone: MediaStreamTrack | null = null;
  return {
    game: room.game,
    get status() {
      return room.status === 'connected' ? 'online' : 'offline';
    },
    get links() {
      return [...room.players.values()].map(({ link }) => link);
    },
    async setVoice(track) {
      if (microphone) room.removeTrack(microphone);
      if (track) room.addTrack(track);
      microphone = track;
    },
  };
}
