import { put, remove } from '../../e2e/organizations/support.js';
import { answerOf, clientOn } from './clients.js';
import {
  asMember,
  isAtLeast,
  isLastOwner,
  mayManage,
  roleOf,
  ROLES,
  setRole,
  unless,
  type Login,
  type Role,
} from './model.js';
import { actor, pathOf, somebody, type Move, type Plan, type Scene } from './move.js';

const otherMember = (scene: Scene, by: Login) =>
  somebody(scene, (email) => email !== by.email && roleOf(scene.world.model, scene.organization, email));

const memberPath = (scene: Scene, email: string) =>
  `${pathOf(scene)}/members/${scene.world.userIds.get(email) ?? 0}`;

/** No `role` removes the member. */
export function change(scene: Scene, by: Login, email: string, role?: Role): Move {
  const { world, organization } = scene;
  const [isSelf, path] = [email === by.email, memberPath(scene, email)];
  return {
    kind: role ? `change ${isSelf ? 'their own' : 'a'} role` : isSelf ? 'leave' : 'remove',
    about: [organization, email, role],
    by,
    send(instance) {
      const client = clientOn(world, instance, by);
      return (role ? put(client, path, { role }) : remove(client, path)).then(answerOf);
    },
    rule: (model) =>
      asMember(model, by, organization, (own) => {
        const present = roleOf(model, organization, email);
        if (!present) return ['404 not_found'];
        if (!(isSelf || mayManage(own, present)) || (role && !isAtLeast(own, role)))
          return ['403 role_too_low'];
        return unless(
          { '422 last_owner': role !== 'owner' && isLastOwner(model, organization, email) },
          () => {
            setRole(model, organization, email, role);
            return role ? '200' : '204';
          },
        );
      }),
  };
}

export const changeRole: Plan = (scene) => {
  const by = actor(scene, 'editor');
  const email = scene.dice.oneIn(4) ? by.email : otherMember(scene, by);
  return change(scene, by, email, scene.dice.pick(ROLES));
};

export const removeMember: Plan = (scene) => {
  const by = actor(scene, 'editor');
  return change(scene, by, otherMember(scene, by));
};

export const leave: Plan = (scene) => {
  const by = actor(scene, scene.dice.pick(ROLES));
  return change(scene, by, by.email);
};

export function handOverTo(scene: Scene, by: Login, email: string): Move {
  const { world, organization } = scene;
  const path = `${memberPath(scene, email)}/hand-over`;
  return {
    kind: 'hand over',
    about: [organization, email],
    by,
    send: (instance) => clientOn(world, instance, by).post(path).then(answerOf),
    rule: (model) =>
      asMember(model, by, organization, (own) => {
        const refusals = {
          '404 not_found': !roleOf(model, organization, email),
          '403 role_too_low': own !== 'owner',
          '422 validation_failed': email === by.email,
        };
        return unless(refusals, () => {
          setRole(model, organization, email, 'owner');
          setRole(model, organization, by.email, ROLES[1]);
          return '200';
        });
      }),
  };
}

export const handOver: Plan = (scene) => {
  const by = actor(scene, 'admin');
  return handOverTo(scene, by, otherMember(scene, by));
};
