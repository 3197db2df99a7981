import { camel } from '../names.js';
import { modelOf } from '../prisma-models.js';
import { LENGTH, type Plan, type UserId } from './plan.js';

const USER_ID: Record<UserId, [type: string, native?: Record<string, string>]> = {
  integer: ['Int'],
  bigint: ['BigInt'],
  uuid: ['String', { postgres: '@db.Uuid', mysql: '@db.Char(36)' }],
  text: ['String'],
  'unsigned-integer': ['Int', { mysql: '@db.UnsignedInt' }],
  'unsigned-bigint': ['BigInt', { mysql: '@db.UnsignedBigInt' }],
};

export function organizationsInPrisma({
  dialect,
  users = 'User',
  userId,
  userKey,
  tenantColumn,
}: Plan): string {
  const length = (characters: number) => (dialect === 'sqlite' ? '' : `@db.VarChar(${characters})`);
  const field = (column: string, type: string, native = '') => [
    camel(column),
    type,
    `${camel(column) === column ? '' : `@map("${column}") `}${native}`,
  ];
  const relation = (from: string, to: string) =>
    `@relation(fields: [${from}], references: [${to}], onDelete: Cascade)`;
  const [type, native] = USER_ID[userId];
  const organization = [
    ['id', 'Int', '@id @default(autoincrement())'],
    ...(tenantColumn ? [field(tenantColumn, 'String', length(LENGTH.text))] : []),
    field('name', 'String', length(LENGTH.name)),
    field('memberships', 'Membership[]'),
  ];
  const membership = [
    field('organization_id', 'Int'),
    field('user_id', type, native?.[dialect]),
    field('role', 'String', length(LENGTH.role)),
    ['organization', 'Organization', relation('organizationId', 'id')],
    ['user', users, relation('userId', userKey)],
  ];
  return [
    `// Add this line to your model ${users}:\n//   memberships Membership[]`,
    `${modelOf('Organization', organization, ['@@map("organizations")'])}\n`,
    modelOf('Membership', membership, [
      '@@id([organizationId, userId])',
      '@@index([userId])',
      '@@map("memberships")',
    ]),
  ].join('\n');
}
