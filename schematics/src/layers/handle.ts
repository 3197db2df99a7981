// How other code gets at a client or a model that the app makes.
import type { Node } from 'typescript';
import { code, constant, nameIn, type Code } from '../code.js';
import { findAll, propertyOf, ts } from '../source.js';
import { cannotFind } from './layer.js';

export interface Handle {
  /** An injection token, or the thing itself. */
  option: Code;
  /** The thing itself, with Nest's context in `app`. */
  instance: Code;
}

/** The one provider whose value is one of `makers`, or else the one exported constant. */
export function handlesOf(makers: Node[], typeOf: (maker: Node) => Code | undefined): Handle[] {
  const tokens = makers.flatMap((maker) => {
    const [token, type] = [tokenOf(outermost(maker)), typeOf(maker)];
    return token && type ? [{ option: token, instance: code`app.get<${type}>(${token})` }] : [];
  });
  if (tokens.length > 0) return tokens;
  return makers.flatMap((maker) => {
    const { parent } = outermost(maker);
    const isTopLevel = ts.isVariableDeclaration(parent) && ts.isSourceFile(parent.parent.parent.parent);
    const value = isTopLevel && nameIn(maker.getSourceFile(), parent.name.getText());
    return value ? [{ option: value, instance: value }] : [];
  });
}

/** Of several, the wrong one might be a replica or another database. */
export function onlyOne(handles: Handle[], what: string, looksFor: string): Handle {
  const names = [...new Set(handles.map(({ option }) => option.text))];
  if (names.length === 1) return handles[0]!;
  throw cannotFind(names.length > 1 ? `out which is ${what}: ${names.join(' or ')}` : `${what}: ${looksFor}`);
}

/** Past what leaves the value as it is, such as `cached ?? (made as Client)`. */
function outermost(node: Node): Node {
  const { parent } = node;
  if (ts.isPropertyAccessExpression(parent) && parent.name.text === '$extends')
    return outermost(parent.parent);
  const keeps = [
    ts.isParenthesizedExpression,
    ts.isAsExpression,
    ts.isAwaitExpression,
    ts.isBinaryExpression,
  ];
  return keeps.some((is) => is(parent)) ? outermost(parent) : node;
}

function tokenOf(value: Node): Code | undefined {
  const provider = ts.findAncestor(value, (one) => propertyOf(one, 'provide') !== undefined);
  if (!provider) return undefined;
  const { parent } = value;
  const isProvided = ts.isVariableDeclaration(parent)
    ? findAll(provider, ts.isReturnStatement).some(
        (one) => one.expression?.getText() === parent.name.getText(),
      )
    : ts.isReturnStatement(parent) || ts.isArrowFunction(parent) || parent.parent === provider;
  return isProvided ? constant(propertyOf(provider, 'provide')!) : undefined;
}
