import { PAIR, type Draft, type RouteSetup } from '../../core/definition/description.js';
import { oneOf, type Fields } from '../../core/definition/shape.js';

/** What features' grants add to the description of `POST /token`. Each needs only its own fields, so none is required. */
export function withGrants(own: Fields, grants: RouteSetup['grants']): Partial<Draft> {
  if (grants.size === 0) return { fields: own };
  const all = [...grants.values()];
  const fields = [own, { grant_type: oneOf(...grants.keys()) }, ...all.map((grant) => grant.fields)];
  const optional = fields
    .flatMap((one) => Object.entries(one))
    .map(([name, shape]) => [name.replace(/\??$/, '?'), shape]);
  const errors = new Set(all.flatMap((grant) => grant.errors));
  return {
    fields: Object.fromEntries(optional) as Fields,
    answers: { 200: PAIR, 400: { error: oneOf(...errors), 'error_description?': 'string' } },
  };
}
