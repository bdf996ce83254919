import { parseArgs } from 'node:util';
import type { RoomServerOptions } from './options.js';

const SECRET = 'GAMESTATE_RTP_TURN_SECRET';

export const HELP = `Usage: gamestate-rtp serve [options]

Runs a room server, at which pages meet with joinRoom('ws://localhost:8080/lobby').

  --port <number>         Default 8080. With 0, a free one is picked
  --host <address>        Default 127.0.0.1, which only this machine can reach.
                          0.0.0.0 is every IPv4 address
  --origin <origin>       A site whose pages may connect, such as https://game.example,
                          or * for any. Default: localhost, and this machine's addresses
  --max-players <number>  In one room. Default 8
  --max-rooms <number>    Default 10000
  --no-relay              Do not pass on the packets of players who have no direct path
  --stun <url>            A STUN server for the players, such as stun:turn.example:3478
  --turn <url>            A TURN server, such as turn:turn.example:3478. Its shared secret
                          is read from ${SECRET}
  -h, --help              Prints this

--origin, --stun and --turn may be repeated. GET /health answers while the server runs.
`;

const OPTIONS = {
  port: { type: 'string' },
  host: { type: 'string' },
  origin: { type: 'string', multiple: true },
  'max-players': { type: 'string' },
  'max-rooms': { type: 'string' },
  'no-relay': { type: 'boolean' },
  stun: { type: 'string', multiple: true },
  turn: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
} as const;

/** Throws if the arguments make no sense. `serveRooms` checks their values. */
export function readCommandLine(
  args: string[],
  env: NodeJS.ProcessEnv,
): RoomServerOptions | 'help' {
  const { values, positionals } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const command = positionals.join(' ');
  if (values.help || command === 'help') return 'help';
  if (command !== 'serve')
    throw new Error(`The one command is "serve"${command && `, not ${JSON.stringify(command)}`}`);

  const numberOf = (name: 'port' | 'max-players' | 'max-rooms'): number | undefined => {
    const text = values[name];
    if (text === undefined || /^\d+$/.test(text)) return text === undefined ? text : Number(text);
    throw new Error(`--${name} must be a whole number, got ${JSON.stringify(text)}`);
  };
  // A secret that was pasted, or read from a file, often ends in a line break.
  const secret = env[SECRET]?.trim() ?? '';
  if (values.turn && !secret) throw new Error(`--turn needs its shared secret in ${SECRET}`);
  return {
    port: numberOf('port'),
    host: values.host,
    origins: values.origin?.flatMap((list) => list.split(',')).map((origin) => origin.trim()),
    maxPlayers: numberOf('max-players'),
    maxRooms: numberOf('max-rooms'),
    relay: values['no-relay'] && false,
    iceServers: values.stun && [{ urls: values.stun }],
    turn: values.turn && { urls: values.turn, secret },
  };
}
