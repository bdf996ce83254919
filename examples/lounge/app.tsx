// The list of rooms, and the panel beside the scene.

import { RoomProvider, useRoom, useRooms, useRoomStatus, useWorld } from 'gamestate-rtp/react';
import { usePlayers, useSharedObject, useVoice } from 'gamestate-rtp/react';
import type { ReactNode } from 'react';
import { Scene } from './scene.js';
import { REACH, types } from './types.js';

declare module 'gamestate-rtp/react' {
  interface Register {
    types: typeof types;
  }
}

const HELP = 'Click the floor to walk. Click the ball to catch it, and the floor to throw it.';
const data = { name: sessionStorage.getItem('name') ?? 'Guest' };

export function App(): ReactNode {
  const name = encodeURIComponent(new URLSearchParams(location.search).get('room') ?? '');
  if (!name) return <Rooms />;
  return (
    <RoomProvider url={`/rooms/${name}`} options={{ types, data, create: { isListed: true } }}>
      <main>
        <Scene />
        <Panel />
      </main>
    </RoomProvider>
  );
}

function Rooms(): ReactNode {
  const { rooms = [], error } = useRooms('/rooms');
  return (
    <nav>
      <h1>Lounge</h1>
      {rooms.map(({ name, players }) => (
        <p key={name}>
          <a href={`?room=${encodeURIComponent(name)}`}>{name}</a>, {players} here
        </p>
      ))}
      <form>
        <input name="room" placeholder="A new room's name" required maxLength={40} />
      </form>
      {error?.message}
    </nav>
  );
}

function Panel(): ReactNode {
  const [room, world, players, status] = [useRoom(), useWorld(), usePlayers(), useRoomStatus()];
  const [chat, board] = [useSharedObject('Chat', 0), useSharedObject('Board', 0)];
  const voice = useVoice({
    positionOf: (id) => world?.all('Avatar').find(({ player }) => player === id)?.position,
    camera: () => world?.all('Avatar').find(({ player }) => player === room?.id),
    maxDistance: REACH,
  });
  const isLost = status.status === 'reconnecting' || (!status.isPlaying && !!chat);
  const hint = isLost ? 'Lost the server. Reconnecting…' : status.isPlaying ? HELP : 'Connecting…';
  const isLive = voice?.microphone === 'on' && !voice.isMuted;
  const say = (form: FormData): void =>
    void room?.game.send({ type: 'Say', text: `${form.get('text')}` });
  const rename = (name: string): unknown => room?.setData({ name: (sessionStorage.name = name) });
  const paint = (at: number, isOn: boolean): unknown =>
    world?.update('Board', 0, (old) => ({ ...old, cells: old.cells.with(at, isOn) }));
  return (
    <aside>
      <p role="status">{status.error?.message ?? hint}</p>
      <input
        aria-label="Name"
        maxLength={20}
        defaultValue={data.name}
        onChange={({ target }) => rename(target.value)}
      />
      <button onClick={() => voice?.setMuted(isLive)}>{isLive ? 'Mute' : 'Unmute'}</button>
      {voice && voice.microphone !== 'on' && <p>The microphone is {voice.microphone}.</p>}
      <ul id="players">
        {players.map(({ id, data }) => (
          <li key={id} className={voice?.speaking.has(id) ? 'speaking' : ''}>{`${data.name}`}</li>
        ))}
      </ul>
      <ul id="chat">{chat?.lines.map((line, at) => <li key={at}>{line}</li>).reverse()}</ul>
      <form action={say}>
        <input name="text" placeholder="Say something" required autoComplete="off" />
      </form>
      <div id="board">
        {board?.cells.map((isOn, at) => (
          <input key={at} type="checkbox" checked={isOn} onChange={() => paint(at, !isOn)} />
        ))}
      </div>
    </aside>
  );
}
