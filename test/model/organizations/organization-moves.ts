import { put, remove } from '../../e2e/organizations/support.js';
import { answerOf, clientOn } from './clients.js';
import {
  asMember,
  asUser,
  endLinks,
  isAtLeast,
  keyOf,
  roleOf,
  unless,
  type Login,
  type Role,
} from './model.js';
import { actor, loginOf, pathOf, type Plan, type Scene } from './move.js';

export const found: Plan = (scene) => {
  const { world } = scene;
  // Founding is the only way for an unproved account to become a member.
  const unproved = world.people.find((email) => world.model.accounts[email]?.isProved === false);
  const by = unproved && scene.dice.oneIn(2) ? loginOf(scene, unproved) : actor(scene);
  const name = world.newKey('organisation');
  return {
    kind: 'found',
    about: [name],
    by,
    async send(instance) {
      const reply = await clientOn(world, instance, by).post('/organizations', { name });
      if (reply.status === 201) world.organizationIds.set(name, reply.body.id);
      return answerOf(reply);
    },
    rule: (model) =>
      asUser(model, by, () => {
        model.organizations[name] = { name, members: { [by.email]: 'owner' } };
        return ['201'];
      }),
  };
};

export const rename: Plan = (scene) => {
  const { world, organization } = scene;
  const [by, name] = [actor(scene, 'admin'), world.newKey('name')];
  return {
    kind: 'rename',
    about: [organization, name],
    by,
    send: (instance) => put(clientOn(world, instance, by), pathOf(scene), { name }).then(answerOf),
    rule: (model) =>
      asMember(model, by, organization, (own) =>
        unless({ '403 role_too_low': own !== 'owner' }, () => {
          model.organizations[organization]!.name = name;
          return '200';
        }),
      ),
  };
};

export const dissolve: Plan = (scene) => {
  const { world, organization } = scene;
  const by = actor(scene, 'admin');
  return {
    kind: 'delete the organisation',
    about: [organization],
    by,
    send: (instance) => remove(clientOn(world, instance, by), pathOf(scene)).then(answerOf),
    rule: (model) =>
      asMember(model, by, organization, (own) =>
        unless({ '403 role_too_low': own !== 'owner' }, () => {
          delete model.organizations[organization];
          endLinks(model, 'organisation deleted', (link) => link.organization === organization);
          return '204';
        }),
      ),
  };
};

export const switchTo: Plan = (scene) => {
  const { world, organization } = scene;
  const [by, id] = [actor(scene), world.organizationIds.get(organization)];
  return {
    kind: 'switch',
    about: [organization],
    by,
    send: (instance) =>
      put(clientOn(world, instance, by), '/user/current-organization', { id }).then(answerOf),
    rule: (model) =>
      asMember(model, by, organization, () => {
        model.logins[keyOf(by)]!.current = organization;
        return ['200'];
      }),
  };
};

function switchedLogin(scene: Scene): Login | undefined {
  const { people, model } = scene.world;
  const logins = people.flatMap((email) => (['cookie', 'pair'] as const).map((way) => ({ email, way })));
  return scene.dice.pick(logins.filter((one) => model.logins[keyOf(one)]?.current));
}

/** A route of the app behind `MemberGuard`. Its `POST` is for admins. */
export const visit: Plan = (scene) => {
  const { world, dice, organization } = scene;
  const ids = world.organizationIds;
  const switched = switchedLogin(scene);
  const naming = dice.oneIn(switched ? 2 : 8) ? 'current' : dice.pick(['parameter', 'header'] as const);
  // A login's current organisation must not count beside a parameter or a header.
  const by = switched && (naming === 'current' || dice.oneIn(3)) ? switched : actor(scene);
  const [method, least] = dice.pick<[string, Role]>([
    ['GET', 'member'],
    ['POST', 'admin'],
    ['POST', 'admin'],
  ]);
  // Beside a parameter, the header may name any other, and must not count.
  const header = {
    parameter: dice.pick([undefined, ...ids.keys()]),
    header: organization,
    current: undefined,
  }[naming];
  let admittedTo: string;
  return {
    kind: `visit by ${naming}`,
    about: [method, organization, header],
    by,
    async send(instance) {
      const path = `${naming === 'parameter' ? pathOf(scene) : ''}/invoices`;
      const headers = header ? { 'x-organization': String(ids.get(header)) } : undefined;
      const reply = await clientOn(world, instance, by).send(method, path, { headers });
      if (reply.status >= 300) return answerOf(reply);
      admittedTo = [...ids.keys()].find((key) => ids.get(key) === reply.body.organizationId)!;
      return `200: ${admittedTo} ${reply.body.role ?? ''}`;
    },
    claim: () => ({ organization: admittedTo, role: least }),
    rule: (model) =>
      asUser(model, by, () => {
        const named = naming === 'current' ? model.logins[keyOf(by)]!.current : organization;
        const own = roleOf(model, named, by.email);
        if (!own) return [naming === 'current' ? '404 organization_required' : '404 not_found'];
        return [isAtLeast(own, least) ? `200: ${named} ${method === 'GET' ? own : ''}` : '403 role_too_low'];
      }),
  };
};
