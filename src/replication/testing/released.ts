// Release 1.0's replica, from git's history, behind today's names so that the network can drive it.

import { fileURLToPath } from 'node:url';
import { folderOf, RELEASES } from '../../../e2e/support/released.js';

const load = (path) =>
  import(
    fileURLToPath(new URL(`../../../${folderOf(RELEASES[0])}/src/${path}.ts`, import.meta.url))
  );
const { Replica } = await load('replication/replica');
const { Inlet } = await load('replication/roster');
const { liveCatalogOf } = await load('replication/internal-types');

export class ReleasedReplica extends Replica {
  constructor(settings, emit) {
    super({ ...settings, catalog: liveCatalogOf([]) }, emit);
  }

  openLink({ id, twoWay, maxBitrate }) {
    return super.openLink(id, twoWay, maxBitrate);
  }

  closeLink(link, goodbye) {
    super.closeLink(link, goodbye === 'sender');
  }

  openStream(link, medium, now) {
    return this.openLane(link, medium, now);
  }

  openTrack(link) {
    return new Inlet(link);
  }

  closeTrack(track, now) {
    this.roster.release(track, 'closed', now);
  }
}
