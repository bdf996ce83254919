import type { FieldDefinition, TypeDefinition } from './type-definition.js';

function copyField(field: FieldDefinition): FieldDefinition {
  if (typeof field !== 'object') return field;
  const flags = {
    optional: !!field.optional,
    interpolate: !!field.interpolate,
    precision: field.precision,
  };
  if (field.type === 'enum') return { ...flags, type: 'enum', values: [...field.values] };
  if (field.type === 'array') return { ...flags, type: 'array', of: copyField(field.of) };
  return { ...flags, type: field.type };
}

/** A sound definition as plain data. The app's may be a proxy or hold functions, which cannot be posted. */
export function copyDefinition({ name, tag, fields, isMessage }: TypeDefinition): TypeDefinition {
  const copies = Object.entries(fields).map(([key, field]) => [key, copyField(field)] as const);
  return { name, tag, fields: Object.fromEntries(copies), isMessage: !!isMessage };
}
