// Finds the public members that have no doc comment, in TypeDoc's model of the API.

import { relative } from 'node:path';
import { ReflectionKind as Kind } from 'typedoc';

const hasText = (reflection) => !!reflection.comment?.hasVisibleComponent();

function isDocumented(member) {
  if (hasText(member)) return true;
  if (member.kindOf(Kind.Accessor)) return member.getAllSignatures().some(hasText);
  const signatures = member.signatures ?? member.type?.declaration?.signatures;
  const isBareConstructor = (signature) =>
    member.kindOf(Kind.Constructor) && !signature.parameters?.length;
  return !!signatures?.every((signature) => hasText(signature) || isBareConstructor(signature));
}

/** The parts of a type that describe a value. Patterns, as in `T extends { id: 1 }`, describe none. */
function partsOf(type) {
  if (type.type === 'conditional') return [type.trueType, type.falseType];
  if (type.type === 'reference' && ['Extract', 'Exclude'].includes(type.name))
    return type.typeArguments.slice(0, 1);
  const { types, typeArguments, elements, elementType, element, templateType, target } = type;
  const { objectType } = type;
  return [types, typeArguments, elements, elementType, element, templateType, target, objectType];
}

/** Calls `visit` with each field of the object types written inside `type`, and whether it is documented. */
function visitType(type, visit, isBranchDescribed = false) {
  if (!type) return;
  if (type.type === 'reflection') return visitInside(type.declaration, visit, isBranchDescribed);
  partsOf(type)
    .flat()
    .forEach((part, at) =>
      visitType(part, visit, isBranchDescribed || !!type.elementSummaries?.[at]?.length),
    );
}

/** Calls `visit` with each member at any depth below `parent`, and whether it is documented. */
export function visitInside(parent, visit, isBranchDescribed = false) {
  for (const member of parent.children ?? []) {
    if (member.isReference() || member.inheritedFrom?.reflection) continue;
    // A comment above a branch of a union stands for its tag, such as `type: 'join'`.
    visit(member, isDocumented(member) || (isBranchDescribed && member.type?.type === 'literal'));
    // What a constant's field holds is a value, and is shown whole.
    if (!parent.parent?.kindOf(Kind.Variable)) visitInside(member, visit);
  }
  visitType(parent.type, visit);
  for (const signature of parent.getAllSignatures())
    for (const { type } of [...(signature.parameters ?? []), signature]) visitType(type, visit);
}

/** Returns `file:line Name.member` for each, once, however many types show it. */
export function undocumentedIn(project) {
  const members = new Map();
  const visit = (member, isDone) => {
    let declared = member;
    while (!declared.sources) declared = declared.parent;
    const [{ fullFileName, line, character }] = declared.sources;
    const place = `${relative('.', fullFileName)}:${line}`;
    const key = `${place}:${character} ${member.name}`;
    const name = member.getFriendlyFullName().replace(/^[^.]*\.|\.__type/g, '');
    const other = members.get(key) ?? { name, isDone };
    const shortest = other.name.length < name.length ? other.name : name;
    members.set(key, { place, name: shortest, isDone: isDone || other.isDone });
  };
  for (const module of project.children) visitInside(module, visit);
  return [...members.values()]
    .flatMap(({ place, name, isDone }) => (isDone ? [] : `${place} ${name}`))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
}
