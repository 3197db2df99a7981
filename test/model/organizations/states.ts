const [LOW, LAST, DEAD] = ['403 role_too_low', '422 last_owner', '422 invalid_link'];
const [GUEST, OUTSIDER] = ['401 unauthenticated', '404 not_found'];

const BY_SUBJECT: Record<string, (string | number)[]> = {
  'by cookie': [200, GUEST, LOW, OUTSIDER, LAST],
  'by pair': [200, GUEST, LOW, OUTSIDER, LAST],
  found: [201],
  rename: [200, LOW],
  'delete the organisation': [204, LOW],
  switch: [200],
  'visit by parameter': [200, LOW, OUTSIDER],
  'visit by header': [200, LOW, OUTSIDER],
  'visit by current': [200, LOW, '404 organization_required'],
  'change a role': [200, LOW],
  'change their own role': [200, LOW, LAST],
  remove: [204, LOW],
  leave: [204, LAST],
  'hand over': [200, LOW],
  invite: [LOW, '422 already_member', '403 email_not_verified'],
  'invite, a newcomer': [201],
  'invite, a user': [201],
  'invite, an unproved account': [201],
  'list invitations': [200],
  withdraw: [204, LOW],
  accept: [GUEST, '403 invitation_for_another', DEAD],
  'accept, a newcomer': [201],
  'accept, a user': [200],
  'accept, an unproved account': [201],
  'a dead link': [
    'used',
    'withdrawn',
    'replaced',
    'expired',
    'organisation deleted',
    'sender lowered',
    'sender gone',
    'sender suspended',
    'sender deleted',
  ],
  suspend: [200],
  lift: [200],
  'force a reset': [200],
  'delete the account': [204, LAST],
  wait: [200],
  'at once': ['the first won', 'the second won', 'the last owner stays'],
};

/** What the usual number of runs must reach, or their passing would show little. */
export const STATES = Object.entries(BY_SUBJECT).flatMap(([subject, ends]) =>
  ends.map((end) => `${subject}: ${end}`),
);
