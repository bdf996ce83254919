import { GameStateError } from './error.js';
import { FLOAT_OVERFLOW } from './float.js';
import {
  BOOLEAN,
  HALF,
  QUATERNION,
  VECTOR,
  type Field,
  type Layout,
  type Shape,
} from './layout.js';
import { ID } from './objects/parts.js';
import type { FieldDefinition, TypeDefinition } from './type-definition.js';

const SHAPES: Record<string, Shape> = {
  f16: HALF,
  f32: { form: 'float', overflow: FLOAT_OVERFLOW },
  f64: { form: 'float', overflow: Infinity },
  angle: { form: 'float', overflow: FLOAT_OVERFLOW, isAngle: true },
  boolean: BOOLEAN,
  string: { form: 'string' },
  blob: { form: 'bytes' },
  vector2: { form: 'vector2', overflow: FLOAT_OVERFLOW },
  vector3: VECTOR,
  quaternion: QUATERNION,
};

export function badType(path: string, problem: string): GameStateError {
  return new GameStateError('invalid-type', `${path} ${problem}`, { path });
}

function shapeOf(definition: FieldDefinition, path: string): Shape {
  const field = typeof definition === 'object' && definition ? definition : { type: definition };
  if ('values' in field && field.type === 'enum') {
    const { values } = field;
    const distinct =
      Array.isArray(values) && new Set(values.filter((v) => typeof v === 'string')).size;
    if (!distinct || distinct < values.length) throw badType(path, 'needs distinct string values');
    return { form: 'enum', values: [...values] };
  }
  if ('of' in field && field.type === 'array') {
    if (typeof field.of === 'object' && field.of?.optional)
      throw badType(path, 'cannot have optional items');
    return { form: 'array', item: shapeOf(field.of, `${path}[]`) };
  }
  const { type } = field;
  const [integer, bits] = /^(?:[ui](8|16|32|64)|varu?int)$/.exec(type) ?? [];
  if (integer) {
    const signed = !integer.includes('u');
    return { form: 'integer', bits: Number(bits ?? 64), signed, variable: !bits };
  }
  if (Object.hasOwn(SHAPES, type)) return SHAPES[type]!;
  throw badType(path, `has no known field type: ${type}`);
}

function isContinuous(shape: Shape): boolean {
  return shape.form === 'array' ? isContinuous(shape.item) : 'overflow' in shape;
}

/** An array's may be given on its items. */
function precisionOf(field: FieldDefinition): number | undefined {
  if (typeof field !== 'object') return undefined;
  const { precision } = field;
  return precision === undefined && field.type === 'array' ? precisionOf(field.of) : precision;
}

/** The layout of a game's own type. Throws `invalid-type` for a field that makes no sense. */
export function compileLayout({ name, tag, fields, isMessage }: TypeDefinition): Layout {
  const members = Object.entries(fields).map(([key, definition]): Field => {
    const path = `${name}.${key}`;
    // Integer keys would change their order, and the rest would collide with what objects have.
    if (/^(type|\d+)$/.test(key) || key in {} || (key === 'id' && !isMessage))
      throw badType(path, 'is a reserved field name');
    const shape = shapeOf(definition, path);
    const { optional, interpolate: smooth } =
      typeof definition === 'object' ? definition : ({} as never);
    if (smooth && !isContinuous(shape)) throw badType(path, 'cannot be interpolated');
    const precision = precisionOf(definition);
    if (
      precision !== undefined &&
      !(isContinuous(shape) && Number.isFinite(precision) && precision > 0)
    )
      throw badType(path, 'needs to hold floats, and a precision above 0');
    return { name: key, shape, optional, smooth, precision };
  });

  const [position, velocity] = ['position', 'velocity'].map((key) =>
    members.find((member) => member.name === key && member.shape === VECTOR && !member.optional),
  );
  if (position && velocity) position.rate = velocity.name;
  return { name, tag, fields: isMessage ? members : [ID, ...members], isMessage };
}
