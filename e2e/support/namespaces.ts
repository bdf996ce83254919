import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { findChromium, onPath } from '../../scripts/programs.js';
import { launch } from './browsers.js';
import { ROOT } from './fixtures.js';
import { startProgram } from './programs.js';

/** The first block of code in a language on a page of the manual. */
export const documented = (page, language, start = '') =>
  new RegExp(`\`\`\`${language}\\n(${start}[^\`]+)\`\`\``).exec(
    readFileSync(`${ROOT}/docs/${page}.md`, 'utf8'),
  )[1];

/** Hosts for one test, each a network namespace that leads only to the others. */
export class Hosts {
  #running = [];
  #linkCount = 0;

  constructor(folder) {
    mkdirSync((this.folder = folder), { recursive: true });
  }

  /** The test's own namespace. */
  local = this.#hostAt([]);

  async add({ forwards = false } = {}) {
    const { pid } = await this.local.start(
      ['unshare', '--net', 'sh', '-c', 'echo made; exec sleep 600'],
      /made/,
    );
    const host = { pid, ...this.#hostAt(['nsenter', `--net=/proc/${pid}/ns/net`]) };
    host.run(`ip link set lo up; echo ${Number(forwards)} > /proc/sys/net/ipv4/ip_forward`);
    return host;
  }

  /** Puts `host` at `${subnet}.2` on its device `out`, behind `router` at `${subnet}.1`. Returns the router's device. */
  wire(router, host, subnet) {
    const device = `to${++this.#linkCount}`;
    router.run(`ip link add ${device} type veth peer name out netns ${host.pid}
      ip address add ${subnet}.1/24 dev ${device}; ip link set ${device} addrgenmode none up`);
    host.run(`ip address add ${subnet}.2/24 dev out; ip link set out addrgenmode none up
      ip route add default via ${subnet}.1`);
    return device;
  }

  async launchChromium({ enter, pid }) {
    const path = `${this.folder}/chromium-${pid}`;
    writeFileSync(path, `#!/bin/sh\nexec ${enter.join(' ')} ${findChromium()} "$@"\n`, {
      mode: 0o755,
    });
    const browser = await launch('chromium', [], path);
    this.#running.push({ stop: () => browser.close() });
    return browser;
  }

  /** Serves the project's files. Returns the URL of the page that can `join`. */
  async startSite(host, address) {
    const code = `console.log((await (await import('./e2e/support/static-server.ts')).serveFolder('.', {}, '${address}')).url)`;
    const command = [process.execPath, '--import', 'tsx', '--input-type=module', '--eval', code];
    return `${(await host.start(command, /http:\S+/, { cwd: ROOT })).match[0]}/e2e/page/room.html`;
  }

  /** Runs the manual's command. `env` has its variables. */
  startCoturn(host, env) {
    const [command] = documented('guides/deploy', 'sh', 'turnserver').split('\n\n');
    const files = `--log-file=stdout --pidfile=${this.folder}/pid --userdb=${this.folder}/db`;
    const script = `exec stdbuf -oL ${command.replace('turnserver', onPath('turnserver'))} -n --no-tls --no-dtls --no-cli ${files}`;
    return host.start(['sh', '-c', script], /Total auth threads|auth thread/, {
      env: { ...process.env, ...env },
    });
  }

  /** Runs the manual's configuration for two servers with no Redis, after `edit` has put in the test's ports. */
  startNginx(host, edit) {
    const { folder } = this;
    const certificate =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key.pem -out cert.pem';
    execFileSync('openssl', certificate.split(' '), { cwd: folder, stdio: 'pipe' });
    const config = edit(
      documented('reference/scaling', 'nginx')
        .replace(/.*:8083.*/, 'hash $uri consistent;')
        .replace('location / {', '$& proxy_next_upstream off;'),
    );
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
      (name) => `${name}_temp_path ${folder}/${name};`,
    );
    writeFileSync(
      `${folder}/nginx.conf`,
      `daemon off; master_process off; user root; pid ${folder}/nginx.pid; error_log stderr notice; events {}
      http { access_log off; ${temporary.join(' ')} ${config.replaceAll('/etc/ssl/rooms', folder)} }`,
    );
    return host.start([onPath('nginx'), '-e', 'stderr', '-c', `${folder}/nginx.conf`], /getrlimit/);
  }

  async close() {
    for (const each of this.#running.reverse()) await each.stop('SIGKILL');
  }

  #hostAt(enter) {
    return {
      enter,
      run: (script) => {
        const [program, ...args] = [...enter, 'sh', '-ec', script];
        return execFileSync(program, args, { stdio: 'pipe' });
      },
      start: async (command, ...rest) => {
        const program = await startProgram([...enter, ...command], ...rest);
        this.#running.push(program);
        return program;
      },
    };
  }
}

/** The fixture. */
// eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
export async function hosts({}, use, testInfo) {
  const made = new Hosts(testInfo.outputPath());
  await use(made);
  await made.close();
}

/** Runs in a page: how the newest connection reaches its TURN server, or `'direct'`. */
export async function routeInUse() {
  const stats = await livingConnections().at(-1).getStats();
  const pairs = [...stats.values()].filter(({ type }) => type === 'candidate-pair');
  const { selectedCandidatePairId: chosen } =
    [...stats.values()].find(({ type }) => type === 'transport') ?? {};
  const pair = pairs.find(({ id, selected }) => selected || id === chosen);
  return pair && (stats.get(pair.localCandidateId).relayProtocol ?? 'direct');
}
