// Runs the system's Janus, unmodified, with only its VideoRoom and its WebSocket API.
// It is for development: whoever reaches that API may do anything.

import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, mediaAddresses, runServer } from '../servers.js';

export interface JanusOptions {
  /** Where media is bound: one of `mediaAddresses()`. Janus cannot do WebRTC on loopback. */
  address: string;
  /** Where the WebSocket API listens. Default 127.0.0.1. */
  apiAddress?: string;
}

export interface Janus {
  url: string;
  pid: number;
  stop(): Promise<void>;
}

const UNUSED_PLUGINS =
  'audiobridge duktape echotest lua nosip recordplay sip streaming textroom videocall voicemail';
const UNUSED_TRANSPORTS = 'http mqtt nanomsg pfunix rabbitmq';

export async function startJanus({
  address,
  apiAddress = '127.0.0.1',
}: JanusOptions): Promise<Janus> {
  // Given an address that it skips, Janus would bind to every other one.
  if (!mediaAddresses().includes(address)) {
    throw new Error(
      `Janus cannot carry media on ${address}. Give one of [${mediaAddresses().join(', ')}], ` +
        'or run under scripts/in-namespace.sh and give TEST_ADDRESS',
    );
  }
  const port = await freePort(apiAddress);
  const folder = await mkdtemp(join(tmpdir(), 'janus-'));
  for (const [name, text] of Object.entries(configuration(address, apiAddress, port)))
    await writeFile(join(folder, `${name}.jcfg`), text);

  const removeFolder = (): Promise<void> => rm(folder, { recursive: true, force: true });
  const { pid, stop } = await runServer(['janus', '--configs-folder', folder, '--disable-colors'], {
    host: apiAddress,
    port,
    failure: 'Janus did not start. Is it installed (apt-get install janus)?',
  }).catch((error: unknown) => removeFolder().then(() => Promise.reject(error)));
  return { url: `ws://${apiAddress}:${port}`, pid, stop: () => stop().then(removeFolder) };
}

function configuration(address: string, apiAddress: string, port: number): Record<string, string> {
  const libraries = (names: string): string => names.replace(/(\w+) ?/g, 'libjanus_$1.so,');
  return {
    // With ICE Lite and no STUN server, Janus only ever answers.
    janus: `
      general: { debug_level = 3 }
      nat: { ice_lite = true; ignore_mdns = true; ice_enforce_list = "${address}" }
      plugins: { disable = "${libraries(UNUSED_PLUGINS)}" }
      transports: { disable = "${libraries(UNUSED_TRANSPORTS)}" }
      loggers: { disable = "${libraries('jsonlog')}" }
    `,
    'janus.transport.websockets': `
      general: { json = "compact"; ws = true; ws_ip = "${apiAddress}"; ws_port = ${port} }
    `,
    // Players' names are then their ids, which Janus keeps unique within a room.
    'janus.plugin.videoroom': 'general: { string_ids = true }\n',
  };
}
