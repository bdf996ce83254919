import { execFileSync } from 'node:child_process';
import { onPath } from '../../scripts/programs.js';

/** Drops UDP packets to and from one port, and counts those to it, with nftables. */
export class Firewall {
  constructor(port) {
    if (!process.env.TEST_ADDRESS) throw new Error('Run this under scripts/in-namespace.sh');
    this.port = port;
    this.table = `inet port_${port}`;
    this.#run(`table ${this.table} { chain input { type filter hook input priority 0; }; }`);
  }

  /** `loss` is from 0 to 1, each way. It also starts the count again. */
  set({ loss }) {
    const chance = loss === 1 ? '' : `numgen random mod 1000 < ${loss * 1000}`;
    const drops = ['dport', 'sport'].map((side) => `udp ${side} ${this.port} ${chance} drop`);
    const rules = [`udp dport ${this.port} counter`, ...(loss ? drops : [])];
    const chain = `${this.table} input`;
    this.#run(
      [`flush chain ${chain}`, ...rules.map((rule) => `add rule ${chain} ${rule}`)].join('\n'),
    );
  }

  /** Bytes sent to the port since `set`, with the IP and UDP headers, dropped or not. */
  get bytes() {
    const count = /bytes (\d+)/.exec(this.#run(`list table ${this.table}`))?.[1];
    return { toPort: Number(count) };
  }

  close() {
    this.#run(`delete table ${this.table}`);
  }

  #run(input) {
    return execFileSync(onPath('nft'), [input], { encoding: 'utf8' });
  }
}
