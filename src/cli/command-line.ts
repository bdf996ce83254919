import { parseArgs } from 'node:util';
import type { RoomServerOptions } from '../server/index.js';
import type { CheckSettings } from './check.js';
import type { LoadTestSettings } from './load-test.js';

const SECRET = 'GAMESTATE_RTP_TURN_SECRET';
const REDIS = 'GAMESTATE_RTP_REDIS';

export const HELP = `Usage: gamestate-rtp serve [options]
       gamestate-rtp check <url> [options]
       gamestate-rtp loadtest <script> [options]
       gamestate-rtp create <folder>

serve runs a room server, at which pages meet with joinRoom('ws://localhost:8080/lobby').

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
  --redis <url>           Share the rooms with other processes. Default: ${REDIS}
  --drain <seconds>       On SIGTERM, let running rooms finish, for up to this long
  --metrics               Answer GET /metrics, for Prometheus

  --origin, --stun and --turn may be repeated. GET /health answers while the server runs.

check joins a server, and says whether the WebSocket, the origin, UDP and TURN work.

  --origin <origin>       The site of the game's page, such as https://game.example
  --token <text>          For the server's admit hook

loadtest runs a script as many players. Its default export is called with { url, index }
for each, and returns the room that it has joined. One whose room has closed starts again.

  --url <url>             Passed to the script. Default ws://localhost:8080
  --players <number>      Default 10
  --rate <number>         Players started in a second. Default 20
  --seconds <number>      How long it runs. Default 30

create writes a small, whole game into a new or empty folder: a page, a server, shared rules
and a test. The game gets a copy of this package, and needs no registry for it.

-h or --help prints this.
`;

const TEXT = { type: 'string' } as const;
const TEXTS = { type: 'string', multiple: true } as const;
const FLAG = { type: 'boolean' } as const;

const OPTIONS = {
  serve: {
    port: TEXT,
    host: TEXT,
    origin: TEXTS,
    'max-players': TEXT,
    'max-rooms': TEXT,
    'no-relay': FLAG,
    stun: TEXTS,
    turn: TEXTS,
    redis: TEXT,
    drain: TEXT,
    metrics: FLAG,
  },
  check: { origin: TEXTS, token: TEXT },
  loadtest: { url: TEXT, players: TEXT, rate: TEXT, seconds: TEXT },
  create: {},
};
const OPERANDS = {
  serve: 'only options',
  check: 'one URL',
  loadtest: 'one script',
  create: 'one folder, as in: create my-game. Quote a name that has spaces',
};
const ALL = {
  ...OPTIONS.serve,
  ...OPTIONS.check,
  ...OPTIONS.loadtest,
  help: { ...FLAG, short: 'h' },
};

export type Command =
  | { name: 'help' }
  | { name: 'create'; folder: string }
  | { name: 'serve'; options: RoomServerOptions; drainMs?: number }
  | ({ name: 'check' } & CheckSettings)
  | ({ name: 'loadtest' } & LoadTestSettings);

/** Throws if the arguments make no sense. `serveRooms` checks their values. */
export function readCommandLine(args: string[], env: NodeJS.ProcessEnv): Command {
  const { values, positionals } = parseArgs({ args, options: ALL, allowPositionals: true });
  const [name = '', ...rest] = positionals;
  if (values.help || name === 'help') return { name: 'help' };
  if (name !== 'serve' && name !== 'check' && name !== 'loadtest' && name !== 'create')
    throw new Error(
      `${name && `${JSON.stringify(name)} is no command. `}The commands are serve, check and loadtest, or create for a new game`,
    );
  const stray = Object.keys(values).find((option) => !(option in OPTIONS[name]));
  if (stray) throw new Error(`--${stray} is no option of ${name}`);
  if (rest.length !== Number(name !== 'serve') || rest[0]?.trim() === '')
    throw new Error(`${name} takes ${OPERANDS[name]}`);
  if (name === 'create') return { name, folder: rest[0]! };

  const numberOf = (option: keyof typeof values, least = 0): number | undefined => {
    const text = values[option] as string | undefined;
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    const rule = `a whole number${least ? ` of ${least} or more` : ''}`;
    throw new Error(`--${option} must be ${rule}, got ${JSON.stringify(text)}`);
  };
  const origins = values.origin?.flatMap((list) => list.split(',')).map((origin) => origin.trim());
  if (name === 'check') return { name, url: rest[0]!, origins, token: values.token };
  if (name === 'loadtest')
    return {
      name,
      script: rest[0]!,
      url: values.url ?? 'ws://localhost:8080',
      playerCount: numberOf('players', 1) ?? 10,
      rate: numberOf('rate', 1) ?? 20,
      seconds: numberOf('seconds', 1) ?? 30,
    };

  // A secret that was pasted, or read from a file, often ends in a line break.
  const secret = env[SECRET]?.trim() ?? '';
  if (values.turn && !secret) throw new Error(`--turn needs its shared secret in ${SECRET}`);
  const drainSeconds = numberOf('drain');
  if (drainSeconds! > 86_400) throw new Error('--drain must be at most 86400, which is a day');
  const options = {
    port: numberOf('port'),
    host: values.host,
    origins,
    maxPlayers: numberOf('max-players'),
    maxRooms: numberOf('max-rooms'),
    relay: values['no-relay'] && false,
    iceServers: values.stun && [{ urls: values.stun }],
    turn: values.turn && { urls: values.turn, secret },
    redis: values.redis ?? (env[REDIS]?.trim() || undefined),
    metrics: values.metrics,
  };
  return { name, options, drainMs: drainSeconds && 1000 * drainSeconds };
}
