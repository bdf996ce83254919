import { checkField, MAX_DEPTH } from './check.js';
import { copyValue } from './copy-value.js';
import { attempt, badValue, GameStateError } from './error.js';
import { FLOAT_OVERFLOW } from './float.js';
import {
  BOOLEAN,
  HALF,
  holdsFloats,
  innermost,
  QUATERNION,
  VECTOR,
  type AnyObject,
  type Field,
  type Layout,
  type Shape,
} from './layout.js';
import { ID } from './objects/parts.js';
import type { FieldDefinition, FieldDefinitions, TypeDefinition } from './type-definition.js';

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
  json: { form: 'json' },
};

export function badType(path: string, problem: string): GameStateError {
  return new GameStateError('invalid-type', `${path} ${problem}`, { path });
}

/** How floats are treated. What is inside a field takes this from it, unless it says otherwise. */
type Treatment = Pick<Field, 'smooth' | 'precision'>;

/** Where a definition stands. */
interface Place extends Treatment {
  path: string;
  depth: number;
}

/** The items of an array or a map may say how they are treated. */
function compileShape(definition: FieldDefinition, place: Place): { shape: Shape } & Treatment {
  const { path } = place;
  const field = (
    typeof definition === 'object' && definition ? definition : { type: definition }
  ) as Exclude<FieldDefinition, string>;
  if (place.depth > MAX_DEPTH) throw badType(path, `is nested more than ${MAX_DEPTH} deep`);
  const { interpolate: smooth = place.smooth, precision = place.precision } = field;
  const inside = { path, depth: place.depth + 1, smooth, precision };
  if ('of' in field && (field.type === 'array' || field.type === 'map')) {
    const { optional, default: fallback } = Object(field.of) as typeof field;
    if (optional || fallback !== undefined) throw badType(path, 'cannot have optional items');
    const items = compileShape(field.of, { ...inside, path: `${path}[]` });
    return { ...items, shape: { form: field.type, item: items.shape } };
  }
  if (field.type !== 'struct') return { shape: plainShapeOf(field, path), smooth, precision };
  const fields = compileFields(field.fields, inside);
  if (!fields.length) throw badType(path, 'needs fields');
  return {
    shape: { form: 'struct', fields },
    smooth: fields.some((each) => each.smooth),
    precision,
  };
}

function plainShapeOf(field: Exclude<FieldDefinition, string>, path: string): Shape {
  if ('values' in field && field.type === 'enum') {
    const { values } = field;
    const distinct =
      Array.isArray(values) && new Set(values.filter((v) => typeof v === 'string')).size;
    if (!distinct || distinct < values.length) throw badType(path, 'needs distinct string values');
    return { form: 'enum', values: [...values] };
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

function compileField(name: string, definition: FieldDefinition, owner: Place): Field {
  const path = `${owner.path}.${name}`;
  const { shape, smooth, precision } = compileShape(definition, { ...owner, path });
  const given = Object(definition) as Exclude<FieldDefinition, string>;
  const isContinuous = holdsFloats(shape);
  if (given.interpolate && !isContinuous) throw badType(path, 'cannot be interpolated');
  const isStep = isContinuous && Number.isFinite(precision) && precision! > 0;
  if (precision !== owner.precision && !isStep)
    throw badType(path, 'needs to hold floats, and a precision above 0');
  const field: Field = {
    name,
    shape,
    optional: given.optional,
    smooth: smooth && isContinuous,
    precision: isStep && innermost(shape).form !== 'struct' ? precision : undefined,
  };
  if (given.default === undefined) return field;
  attempt(
    () => checkField(field, given.default, owner.path, true),
    ({ message }) => {
      throw badType(path, `has a wrong default: ${message}`);
    },
  );
  return { ...field, default: copyValue(shape, given.default) };
}

function compileFields(fields: FieldDefinitions, owner: Place, taken: string[] = []): Field[] {
  if (typeof fields !== 'object' || !fields) throw badType(owner.path, 'needs fields');
  return Object.entries(fields).map(([name, definition]) => {
    // Integer keys would change their order, and the rest would collide with what objects have.
    if (/^\d+$/.test(name) || name in {} || taken.includes(name))
      throw badType(`${owner.path}.${name}`, 'is a reserved field name');
    return compileField(name, definition, owner);
  });
}

function checkNumberId({ type, id }: AnyObject): void {
  if (typeof id === 'bigint') throw badValue(`${type}.id`, 'a number, and no bigint', id);
}

/** The layout of a game's own type. Throws `invalid-type` for a field that makes no sense. */
export function compileLayout(definition: TypeDefinition): Layout {
  const { name, tag, id, fields, reply, isMessage } = definition;
  const place = { path: name, depth: 0 };
  const members = compileFields(fields, place, isMessage ? ['type'] : ['type', 'id']);
  const [position, velocity] = ['position', 'velocity'].map((key) =>
    members.find((member) => member.name === key && member.shape === VECTOR && !member.optional),
  );
  if (position && velocity) position.rate = velocity.name;
  if (reply !== undefined && !isMessage) throw badType(name, 'has a reply, so use defineMessage');
  return {
    name,
    tag,
    fields: isMessage ? members : [ID, ...members],
    isMessage,
    reply: reply && compileFields(reply, { ...place, path: `${name}.reply` }, ['type']),
    checkLive: id === 'number' && !isMessage ? checkNumberId : undefined,
  };
}
