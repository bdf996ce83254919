//   Head1     id | Time | Loc2 | Rot2 | [ HeadIPD1 ]
//   HeadIPD1  f16

import { HALF, type Layout, type Wire } from '../layout.js';
import type { Head1, HeadIPD1 } from '../types.js';
import { enterElement, ID, POSE, TIME } from './parts.js';
import { readPose, rotationAt, vectorAt, writePose } from './pose.js';

const IPD_TAG = 130;
const IPD_GSE_TAG = 32770;

export const headIpd1: Layout<HeadIPD1> = {
  name: 'HeadIPD1',
  tag: IPD_TAG,
  gseTag: IPD_GSE_TAG,
  fields: [{ name: 'ipd', shape: HALF }],
};

export const headIpd1Wire: Wire<HeadIPD1> = {
  layout: headIpd1,
  read: (reader) => ({ type: 'HeadIPD1', ipd: reader.f16() }),
  write: (writer, { ipd }) => writer.f16(ipd),
};

export const head1: Layout<Head1> = {
  name: 'Head1',
  tag: 1,
  fields: [ID, TIME, ...POSE, { name: 'ipd', shape: HALF, optional: true }],
};

export const head1Wire: Wire<Head1> = {
  layout: head1,
  read(reader) {
    const id = reader.varuint();
    const time = reader.u16();
    const pose = readPose(reader);
    const head: Head1 = {
      type: 'Head1',
      id,
      time,
      position: vectorAt(pose, 0),
      velocity: vectorAt(pose, 3),
      rotation: rotationAt(pose, 6),
      rotationIn1s: rotationAt(pose, 9),
    };
    if (reader.at < reader.end && enterElement(reader, IPD_TAG, IPD_GSE_TAG)) {
      head.ipd = reader.f16();
    }
    return head;
  },
  write(writer, head, dialect) {
    writePose(writer.varuint(head.id).u16(head.time), head);
    if (head.ipd === undefined) return;
    const body = writer.beginElement(dialect === 'gse' ? IPD_GSE_TAG : IPD_TAG);
    writer.f16(head.ipd).endElement(body);
  },
};
