import { SimulatedRoom } from '../../session/testing/simulated-room.js';
import { SharedWorld } from '../shared-world.js';

export const TYPE = 'Object1';
export const range = (count) => Array.from({ length: count }, (_, index) => index);

/** A room in which each session has a `world`, and keeps that world's events in `told`. */
export class WorldRoom extends SimulatedRoom {
  create(name, options) {
    const session = super.create(name, options);
    return options?.hasWorld === false ? session : this.makeWorld(session);
  }

  makeWorld(session) {
    Object.assign(session, { world: new SharedWorld(session), told: [] });
    for (const type of ['add', 'owner', 'remove', 'host'])
      session.world.on(type, (event) => session.told.push(event));
    return session;
  }

  /** They join one by one, so the first is the host. */
  async gather(...names) {
    const sessions = [];
    for (const name of names) {
      sessions.push(...this.add(name));
      await this.run(1500);
    }
    return sessions;
  }

  /** What each session says, without repeats. */
  agreed(ask) {
    return [...new Set(this.sessions.map(ask))];
  }

  hosts() {
    return this.agreed((session) => nameOf(session.world.host, session));
  }

  owners(id) {
    return this.agreed((session) => nameOf(session.world.ownerOf(TYPE, id), session));
  }

  xs(id) {
    return this.agreed(({ world }) => world.get(TYPE, id)?.position.x);
  }
}

export function nameOf(owner, session) {
  return owner === 'self' ? session.name : owner?.id;
}

/** A session's events about objects, as text. */
export function storyOf(session) {
  return session.told
    .filter(({ type }) => type !== 'host')
    .map(({ type, id, owner }) => [type, id, nameOf(owner, session) ?? []].flat().join(' '));
}
