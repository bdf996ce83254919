import { badValue } from '../../codec/error.js';
import type { LobbySettings } from '../lobby.js';
import { UdpPort, type UdpPortOptions } from '../webrtc/udp-port.js';
import { GameRoom, type GameRoomSettings } from './game-room.js';
import { isolateRooms } from './isolation.js';
import { ServerGame, type ServerGameOptions } from './server-game.js';

export interface GameRooms extends Pick<LobbySettings, 'createRoom'> {
  readonly udpPort: number | undefined;
  /** To be called once its rooms have closed. */
  close(): Promise<void>;
}

/** Opens what the games of one server share. `port` is the one that UDP takes by default. */
export async function openGameRooms(
  setUp: GameRoomSettings['setUp'],
  options: ServerGameOptions & UdpPortOptions,
  port: number,
): Promise<GameRooms> {
  if (typeof setUp !== 'function') throw badValue('game', 'a function', setUp);
  // A wrong option throws now, and not at the first join.
  new ServerGame('', options).endRoom();
  const { udp: hasUdp = true } = options;
  if (typeof hasUdp !== 'boolean') throw badValue('udp', 'true or false', hasUdp);
  const udp = hasUdp ? await UdpPort.open(options, port) : undefined;
  const gameSettings = { udp, options, setUp, farewells: new Map(), saving: new Map() };
  const stopIsolating = isolateRooms();
  return {
    udpPort: udp?.port,
    createRoom: (entry, settings, onEnd) => new GameRoom(entry, settings, gameSettings, onEnd),
    async close() {
      await udp?.close();
      await Promise.all(gameSettings.saving.values());
      stopIsolating();
    },
  };
}
