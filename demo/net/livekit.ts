import { connectLiveKit } from 'gamestate-rtp/livekit';
import { Room as LiveKitRoom, Track } from 'livekit-client';
import { createGame } from '../game/objects.js';
import { settings } from '../settings.js';
import { LIVEKIT_PATH, TOKEN_PATH } from './paths.js';
import { playVoice, type Room } from './room.js';

const RETRY_MS = 2000;

/** The same game in a LiveKit room, which the demo's server gives tokens for. */
export async function joinLiveKit(): Promise<Room> {
  const game = createGame();
  const room = new LiveKitRoom();
  connectLiveKit(game, room);
  room.on('trackSubscribed', ({ mediaStreamTrack }) => {
    if (!game.isCarrier(mediaStreamTrack)) playVoice(mediaStreamTrack);
  });

  let microphone: MediaStreamTrack | null = null;
  const publishMicrophone = async (): Promise<void> => {
    if (microphone && room.state === 'connected')
      await room.localParticipant.publishTrack(microphone, { source: Track.Source.Microphone });
  };
  const connect = async (): Promise<void> => {
    const query = new URLSearchParams({ room: settings.room });
    const response = await fetch(`${TOKEN_PATH}?${query}`, { method: 'POST' });
    if (!response.ok) throw new Error(`The server gave no token: ${response.status}`);
    await room.connect(location.origin.replace('http', 'ws') + LIVEKIT_PATH, await response.text());
    await publishMicrophone();
  };
  await connect();
  void stayConnected(room, connect);

  return {
    game,
    get status() {
      return room.state === 'connected' ? 'online' : 'offline';
    },
    async setVoice(track) {
      if (microphone) await room.localParticipant.unpublishTrack(microphone);
      microphone = track;
      await publishMicrophone();
    },
  };
}

/** The client gives up after a long outage. */
async function stayConnected(room: LiveKitRoom, connect: () => Promise<void>): Promise<void> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    if (room.state === 'disconnected') await connect().catch(console.warn);
  }
}
