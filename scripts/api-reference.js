// Makes the API reference from the doc comments, with TypeDoc: one Markdown file for each entry.

import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Application, Comment, Converter, ReflectionKind as Kind, TSConfigReader } from 'typedoc';
import ts from 'typescript';
import { undocumentedIn, visitInside } from './undocumented.js';

const LAYOUT = {
  name: 'API',
  router: 'module',
  readme: 'none',
  hidePageHeader: true,
  hideBreadcrumbs: true,
  useCodeBlocks: true,
  expandObjects: true,
  expandParameters: true,
  parametersFormat: 'table',
  interfacePropertiesFormat: 'table',
  classPropertiesFormat: 'table',
  typeAliasPropertiesFormat: 'table',
  propertyMembersFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideSources: true, hideInherited: true, hideOverrides: true },
  sort: ['source-order'],
};

/** Replaces the members that a type inherits from a documented one with a list of links to them. */
function foldInherited(project) {
  const originOf = (member) => {
    const above = member.inheritedFrom?.reflection;
    return above?.isDeclaration() && above !== member ? originOf(above) : member;
  };
  const folded = project.getReflectionsByKind(Kind.ClassOrInterface).map((type) => ({
    type,
    members: (type.children ?? [])
      .filter((member) => !member.kindOf(Kind.Constructor))
      .map((member) => [member, originOf(member)])
      .filter(([member, origin]) => member !== origin),
  }));
  for (const { type, members } of folded) {
    members.forEach(([member, target], at) => {
      (type.comment ??= new Comment()).summary.push(
        { kind: 'text', text: at ? ', ' : '\n\nInherits ' },
        { kind: 'inline-tag', tag: '@link', text: member.name, target },
      );
      project.removeReflection(member);
    });
    type.groups = type.groups?.filter(
      (group) =>
        (group.children = group.children.filter((it) => type.children?.includes(it))).length,
    );
  }
}

/** TypeDoc asks the compiler for these types, which spells out aliases, and can reduce a generic one to `never`. */
function keepWrittenTypes(context, signature, declaration) {
  if (!declaration?.parameters || signature.inheritedFrom) return;
  const inside = context.withScope(signature);
  if (declaration.type) signature.type = context.converter.convertType(inside, declaration.type);
  for (const parameter of signature.parameters ?? []) {
    const node = declaration.parameters.find(({ name }) => name.text === parameter.name)?.type;
    if (node && ts.isFunctionTypeNode(node))
      parameter.type = context.converter.convertType(inside.withScope(parameter), node);
  }
}

const lettersOf = (text) => text.replace(/[^\p{L}\p{N}]/gu, '');

/**
 * The plug-in leaves out the comments of fields that are deep in a type, as in a union inside an
 * intersection. This adds those that `page` lacks to the comment of the member that they are in.
 */
function listHiddenFields(module, page) {
  const sections = page.split(/^### /m);
  for (const symbol of module.children.filter((child) => !child.isReference())) {
    const isOwn = (section) => lettersOf(section.split('\n')[0]) === lettersOf(symbol.name);
    let shown = lettersOf(sections.filter(isOwn).join());
    visitInside(symbol, (field) => {
      const summary = field.comment?.summary ?? field.signatures?.[0].comment?.summary ?? [];
      const letters = lettersOf(Comment.combineDisplayParts(summary));
      if (shown.includes(letters)) return;
      shown += letters;
      let owner = field.parent;
      while (
        !owner.parent.kindOf([Kind.Module, Kind.ClassOrInterface, Kind.FunctionOrMethod]) ||
        owner.kindOf(Kind.TypeLiteral)
      )
        owner = owner.parent;
      const tag = field.type?.type === 'literal' ? `: ${field.type}` : '';
      (owner.comment ??= new Comment()).summary.push(
        { kind: 'text', text: '\n\n- ' },
        { kind: 'code', text: `\`${field.name}${tag}\`` },
        { kind: 'text', text: ': ' },
        ...summary.map((part) => ({ ...part, text: part.text.replaceAll('\n', ' ') })),
      );
    });
  }
}

/**
 * Writes `<page>.md` in `folder` for each of `entries`, which are `{ page, title, source }`. A symbol
 * that several export is described in the first. Rejects with a list of the public members that have
 * no doc comment, if there are any, once the pages are written.
 */
export async function writeApiReference({ entries, tsconfig, folder }) {
  const entryOf = (module) =>
    entries.find(({ source }) => resolve(source) === resolve(module.sources[0].fullFileName));
  const titles = new Map(entries.map(({ page, title }) => [page, title]));
  const app = await Application.bootstrapWithPlugins(
    {
      ...LAYOUT,
      plugin: ['typedoc-plugin-markdown'],
      entryPoints: entries.map(({ source }) => source),
      sortEntryPoints: false,
      alwaysCreateEntryPointModule: true,
      tsconfig,
      outputs: [{ name: 'markdown', path: resolve(folder) }],
      entryFileName: 'contents',
      pageTitleTemplates: { module: ({ rawName }) => titles.get(rawName) },
      // `npm run typecheck` checks the types, each file with its proper globals.
      skipErrorChecking: true,
      excludeInternal: true,
      excludeProtected: true,
      excludeExternals: true,
      // An install from a git URL may build with no repository. The template is then required.
      disableGit: true,
      sourceLinkTemplate: '{path}',
      logLevel: 'Warn',
    },
    [new TSConfigReader()],
  );
  app.converter.on(Converter.EVENT_CREATE_SIGNATURE, keepWrittenTypes);
  const project = await app.convert();
  if (!project) throw new Error('TypeDoc could not read the sources');
  for (const module of project.children) {
    module.name = entryOf(module).page;
    for (const { children } of module.groups)
      children.sort((a, b) => a.name.localeCompare(b.name, 'en'));
  }
  const undocumented = undocumentedIn(project);
  foldInherited(project);
  for (const reflection of Object.values(project.reflections)) {
    // The package has no sources to point at.
    delete reflection.sources;
    if (reflection.name === '__namedParameters') reflection.name = 'options';
  }
  await app.generateOutputs(project);
  for (const module of project.children)
    listHiddenFields(module, readFileSync(join(folder, `${module.name}.md`), 'utf8'));
  await app.generateOutputs(project);
  if (app.logger.hasErrors()) throw new Error('TypeDoc could not write the reference');
  rmSync(join(folder, 'contents.md'));
  if (undocumented.length)
    throw new Error(`These public members have no doc comment:\n${undocumented.join('\n')}`);
}
