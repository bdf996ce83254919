import { catalogOf } from './catalog.js';
import { innermost, type Field } from './layout.js';
import type { FieldDefinition, FieldDefinitions, TypeDefinition } from './type-definition.js';

/** `compiled` is the field that this one is, or is inside. It has the default as plain data. */
function copyField(field: FieldDefinition, compiled: Field, fallback?: unknown): FieldDefinition {
  if (typeof field !== 'object') return field;
  const flags = {
    optional: !!field.optional,
    interpolate: field.interpolate === undefined ? undefined : !!field.interpolate,
    precision: field.precision,
    default: fallback,
  };
  const inner = innermost(compiled.shape);
  if (field.type === 'enum') return { ...flags, type: 'enum', values: [...field.values] };
  if (field.type === 'array' || field.type === 'map')
    return { ...flags, type: field.type, of: copyField(field.of, compiled) };
  if (field.type !== 'struct') return { ...flags, type: field.type };
  const fields = copyFields(field.fields, inner.form === 'struct' ? inner.fields : []);
  return { ...flags, type: 'struct', fields };
}

function copyFields(fields: FieldDefinitions, compiled: readonly Field[]): FieldDefinitions {
  const copies = Object.entries(fields).map(([key, field]) => {
    const member = compiled.find(({ name }) => name === key)!;
    return [key, copyField(field, member, member.default)] as const;
  });
  return Object.fromEntries(copies);
}

/** A sound definition as plain data. The app's may be a proxy or hold functions, which cannot be posted. */
export function copyDefinition(definition: TypeDefinition): TypeDefinition {
  const { name, tag, fields, reply, checkLive } = catalogOf([definition]).layouts.at(-1)!;
  return {
    name,
    tag,
    id: checkLive && 'number',
    fields: copyFields(definition.fields, fields),
    reply: reply && copyFields(definition.reply!, reply),
    isMessage: !!definition.isMessage,
  };
}
