// A link with real delay and loss for TCP and UDP alike, where the kernel may have no netem.
//
// What is sent to FAR goes into a TUN device, which socat joins to a socket of ours. It is held for
// the delay, and put back with its two addresses swapped, so that it arrives at NEAR from FAR. The
// checksums still hold, as they are sums. nftables counts and drops what comes out of the device.

import { execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { onPath } from '../../scripts/programs.js';

export const NEAR = '10.78.0.1';
export const FAR = '10.78.0.2';
const nft = (input) => execFileSync(onPath('nft'), [input], { encoding: 'utf8' });

export class FarLink {
  static async open(port, delayMs) {
    if (!process.env.TEST_ADDRESS) throw new Error('Run this under scripts/in-namespace.sh');
    const socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 });
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    const link = Object.assign(new FarLink(), { port, socket });
    socket.on('message', (packet, from) => {
      if (packet[0] >> 4 !== 4) return;
      const source = packet.readUInt32BE(12);
      packet.writeUInt32BE(packet.readUInt32BE(16), 12);
      packet.writeUInt32BE(source, 16);
      setTimeout(() => link.isClosed || socket.send(packet, from.port, '127.0.0.1'), delayMs);
    });
    const device = `TUN:${NEAR}/24,tun-name=far0,iff-no-pi,iff-up`;
    link.socat = spawn(onPath('socat'), [
      '-d',
      '-d',
      device,
      `UDP4:127.0.0.1:${socket.address().port}`,
    ]);
    await new Promise((resolve, reject) => {
      let log = '';
      link.socat.stderr.on(
        'data',
        (text) => /starting data transfer/.test((log += text)) && resolve(),
      );
      link.socat.on('exit', () => reject(new Error(`socat ended: ${log}`)));
    });
    nft('table inet far { chain input { type filter hook input priority 0; }; }');
    return link;
  }

  /** `loss` is from 0 to 1, each way. It also starts the counts again. */
  set({ loss, dropsRtp }) {
    const rules = [
      ...['dport', 'sport'].map(
        (side) => `meta l4proto { tcp, udp } th ${side} ${this.port} counter`,
      ),
      ...(loss ? [`numgen random mod 1000 < ${1000 * loss} drop`] : []),
      // The first two bits of RTP are its version, 2. DTLS and STUN start lower.
      ...(dropsRtp ? ['meta l4proto udp @th,64,2 2 drop'] : []),
    ];
    nft(
      [
        'flush chain inet far input',
        ...rules.map((rule) => `add rule inet far input iifname far0 ${rule}`),
      ].join('\n'),
    );
  }

  /** Bytes since `set`, with all headers from IP's on, dropped or not. */
  get bytes() {
    const [up, down] = [...nft('list table inet far').matchAll(/bytes (\d+)/g)].map(([, count]) =>
      Number(count),
    );
    return { up, down };
  }

  close() {
    this.isClosed = true;
    this.socat.kill();
    this.socket.close();
    nft('delete table inet far');
  }
}
