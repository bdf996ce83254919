//   Hand1    id | Time | Boolean left | Loc2 | Rot2
//   Hand2    as Hand1 | 25 x 3 f16
//   SixDOF1  as Hand1 | [ tag 136 | Loc1 ]      the pointer has no length
//   ThreeDOF1  id | Time | Boolean left | Rot2

import type { ByteReader } from '../byte-reader.js';
import type { ByteWriter } from '../byte-writer.js';
import { badValue } from '../error.js';
import { HALF_OVERFLOW } from '../float.js';
import { varSize } from '../integer.js';
import { VECTOR, type Layout, type Wire } from '../layout.js';
import type { Hand1, Hand2, SixDOF1, ThreeDOF1 } from '../types.js';
import { ID, LEFT, POSE, ROT2, TIME } from './parts.js';
import {
  readPose,
  readRotation,
  readVector,
  rotationAt,
  vectorAt,
  writePose,
  writeRotation,
  writeVector,
} from './pose.js';

const JOINT_VALUES = 75;
const POINTER_TAG = 136;
const HAND = [ID, TIME, LEFT, ...POSE];

type HandLike<Name> = Omit<Hand1, 'type'> & { type: Name };

function readHand<Name>(reader: ByteReader, type: Name): HandLike<Name> {
  const id = reader.varuint();
  const time = reader.u16();
  const left = reader.boolean();
  const pose = readPose(reader);
  return {
    type,
    id,
    time,
    left,
    position: vectorAt(pose, 0),
    velocity: vectorAt(pose, 3),
    rotation: rotationAt(pose, 6),
    rotationIn1s: rotationAt(pose, 9),
  };
}

function writeHand(writer: ByteWriter, hand: HandLike<string>): void {
  writePose(writer.varuint(hand.id).u16(hand.time).boolean(hand.left), hand);
}

export const hand1: Layout<Hand1> = {
  name: 'Hand1',
  tag: 2,
  fields: HAND,
};

export const hand1Wire: Wire<Hand1> = {
  layout: hand1,
  read: (reader) => readHand(reader, 'Hand1'),
  write: writeHand,
};

export const hand2: Layout<Hand2> = {
  name: 'Hand2',
  tag: 129,
  gseTag: 32769,
  fields: [
    ...HAND,
    {
      name: 'joints',
      shape: { form: 'floats', overflow: HALF_OVERFLOW, stride: 3, length: JOINT_VALUES },
      smooth: true,
    },
  ],
};

export const hand2Wire: Wire<Hand2> = {
  layout: hand2,
  read(reader) {
    const hand = readHand(reader, 'Hand2') as Hand2;
    hand.joints = reader.floats(new Float32Array(JOINT_VALUES), 0, JOINT_VALUES);
    return hand;
  },
  write(writer, hand) {
    if (hand.joints.length !== JOINT_VALUES) throw badValue('joints', '75 numbers', hand.joints);
    writeHand(writer, hand);
    writer.halves(hand.joints);
  },
};

export const sixDof1: Layout<SixDOF1> = {
  name: 'SixDOF1',
  tag: 135,
  fields: [...HAND, { name: 'pointer', shape: VECTOR, optional: true, smooth: true }],
};

export const sixDof1Wire: Wire<SixDOF1> = {
  layout: sixDof1,
  read(reader) {
    const controller: SixDOF1 = readHand(reader, 'SixDOF1');
    const tagSize = varSize(reader.peek() ?? 0xff);
    if (tagSize && tagSize <= reader.remaining && reader.varuint() === POINTER_TAG) {
      controller.pointer = readVector(reader);
    }
    return controller;
  },
  write(writer, controller) {
    writeHand(writer, controller);
    if (controller.pointer !== undefined) {
      writeVector(writer.varuint(POINTER_TAG), controller.pointer);
    }
  },
};

export const threeDof1: Layout<ThreeDOF1> = {
  name: 'ThreeDOF1',
  tag: 134,
  fields: [ID, TIME, LEFT, ...ROT2],
};

export const threeDof1Wire: Wire<ThreeDOF1> = {
  layout: threeDof1,
  read: (reader) => ({
    type: 'ThreeDOF1',
    id: reader.varuint(),
    time: reader.u16(),
    left: reader.boolean(),
    rotation: readRotation(reader),
    rotationIn1s: readRotation(reader),
  }),
  write(writer, controller) {
    writer.varuint(controller.id).u16(controller.time).boolean(controller.left);
    writeRotation(writer, controller.rotation);
    writeRotation(writer, controller.rotationIn1s);
  },
};
