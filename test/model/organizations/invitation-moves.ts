import { newPassword } from '../../e2e/accounts/support.js';
import { remove } from '../../e2e/organizations/support.js';
import { answerOf, clientOn } from './clients.js';
import {
  asMember,
  endLogins,
  isSuspended,
  keyOf,
  mayGive,
  openLinks,
  roleOf,
  ROLES,
  setRole,
  unless,
  type Model,
} from './model.js';
import { actor, loginOf, pathOf, somebody, type Move, type Plan, type Scene } from './move.js';
import { awaitToken, PASSWORD } from './world.js';

const holderOf = ({ accounts }: Model, email: string) =>
  !accounts[email] ? 'a newcomer' : accounts[email].isProved ? 'a user' : 'an unproved account';

export const invite: Plan = (scene) => {
  const { world, dice } = scene;
  const unproved = world.people.find((email) => world.model.accounts[email]?.isProved === false);
  const theirs = Object.keys(world.model.organizations).find((key) => roleOf(world.model, key, unproved!));
  const [organization, by] =
    theirs && dice.oneIn(3)
      ? [theirs, loginOf(scene, unproved!)]
      : [scene.organization, actor(scene, 'editor')];
  const email = somebody(scene, (one) => !roleOf(world.model, organization, one));
  const role = dice.mostly(ROLES, (one) => mayGive(roleOf(world.model, organization, by.email), one));
  const [key, link] = [
    world.newKey('link'),
    { organization, email, role, sender: by.email, sentOn: world.model.day },
  ];
  return {
    kind: 'invite',
    about: [organization, email, role, key],
    meets: holderOf(world.model, email),
    by,
    async send(instance) {
      const token = awaitToken(instance, email, '/invitations/');
      const reply = await clientOn(world, instance, by).post(
        `${pathOf({ ...scene, organization })}/invitations`,
        { email, role },
      );
      if (reply.status === 201) world.mailed.set(key, { ...link, id: reply.body.id, token: await token() });
      return answerOf(reply);
    },
    claim: () => ({ organization, role: role === 'member' ? 'editor' : role }),
    rule: (model) =>
      asMember(model, by, organization, (own) => {
        const [, earlier] =
          openLinks(model).find(([, one]) => one.organization === organization && one.email === email) ?? [];
        const refusals = {
          '403 role_too_low': !mayGive(own, role) || (earlier && !mayGive(own, earlier.role)),
          '403 email_not_verified': !model.accounts[by.email]!.isProved,
          '422 already_member': roleOf(model, organization, email),
        };
        return unless(refusals, () => {
          if (earlier) earlier.death = 'replaced';
          model.links[key] = { ...link };
          return '201';
        });
      }),
  };
};

export const listInvitations: Plan = (scene) => {
  const { world, organization } = scene;
  const by = actor(scene);
  const shown = (all: { email: string; role: string }[]) =>
    `200: ${all
      .map(({ email, role }) => `${email} as ${role}`)
      .sort()
      .join()}`;
  return {
    kind: 'list invitations',
    about: [organization],
    by,
    async send(instance) {
      const reply = await clientOn(world, instance, by).get(`${pathOf(scene)}/invitations`);
      return reply.status === 200 ? shown(reply.body) : answerOf(reply);
    },
    claim: () => ({ organization, role: 'editor' }),
    rule: (model) =>
      asMember(model, by, organization, (own) =>
        unless({ '403 role_too_low': own === 'member' }, () =>
          shown(openLinks(model).flatMap(([, link]) => (link.organization === organization ? link : []))),
        ),
      ),
  };
};

export function withdrawal(scene: Scene, key: string): Move {
  const { world } = scene;
  const { organization, id, role } = world.mailed.get(key)!;
  const [by, path] = [actor({ ...scene, organization }), pathOf({ ...scene, organization })];
  return {
    kind: 'withdraw',
    about: [organization, key, role],
    by,
    send: (instance) => remove(clientOn(world, instance, by), `${path}/invitations/${id}`).then(answerOf),
    claim: () => ({ organization, role: 'editor' }),
    rule: (model) =>
      asMember(model, by, organization, (own) => {
        // An invitation that replaces another may have the same id.
        const [, link] = openLinks(model).find(([other]) => world.mailed.get(other)?.id === id) ?? [];
        return unless(
          { '403 role_too_low': !mayGive(own, link?.role ?? 'member'), '404 not_found': !link },
          () => {
            link!.death = 'withdrawn';
            return '204';
          },
        );
      }),
  };
}

export function acceptance(scene: Scene, key: string): Move {
  const { world, dice } = scene;
  const { organization, email, role, token } = world.mailed.get(key)!;
  const isGuest = world.model.accounts[email]?.isProved ? dice.oneIn(8) : !dice.oneIn(3);
  const by = isGuest
    ? undefined
    : loginOf(
        scene,
        dice.mostly(world.people, (one) => one === email),
      );
  return {
    kind: 'accept',
    about: [key, email],
    meets: world.model.links[key]!.death ?? holderOf(world.model, email),
    by,
    link: key,
    ...(!world.model.links[key]!.death && {
      halfway: { answer: '422 invalid_link', change: (model) => prove(model, email) },
    }),
    send(instance) {
      // A copy, so that the login which it may get is dropped, and an old one is tried again.
      const client = clientOn(world, instance, by).copy();
      return client.post(`/invitations/${token}`, newPassword(PASSWORD)).then(answerOf);
    },
    rule(model) {
      if (model.links[key]!.death) return ['422 invalid_link'];
      const [visitor, account] = [by && model.logins[keyOf(by)] && by.email, model.accounts[email]];
      if (visitor && visitor !== email) return ['403 invitation_for_another'];
      if (account?.isProved && !visitor) return ['401 unauthenticated'];
      if (isSuspended(model, email)) return ['403 account_suspended'];
      const answer = account?.isProved ? '200' : '201';
      prove(model, email);
      model.links[key]!.death = 'used';
      setRole(model, organization, email, role);
      return [answer];
    },
  };
}

/** The reader of the mailbox gets an account, or takes it from whoever made it. */
function prove(model: Model, email: string) {
  if (model.accounts[email]?.isProved) return;
  model.accounts[email] = { suspendedUntil: 0, ...model.accounts[email], isProved: true, password: PASSWORD };
  endLogins(model, email);
}

const withLink =
  (odds: number, move: (scene: Scene, key: string) => Move): Plan =>
  (scene) => {
    const { model, mailed } = scene.world;
    const open = openLinks(model).map(([key]) => key);
    const key = scene.dice.pick(scene.dice.oneIn(odds) ? [...mailed.keys()] : open);
    return key ? move(scene, key) : undefined;
  };

export const withdraw = withLink(5, withdrawal);
export const accept = withLink(3, acceptance);
