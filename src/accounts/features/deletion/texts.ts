export const en = {
  'nav.deleteAccount': 'Delete account',
  'deleteAccount.title': 'Delete your account',
  'deleteAccount.intro':
    'This deletes the account {username} and logs you out on every device. It cannot be undone.',
  'deleteAccount.submit': 'Delete my account',
  'deleteAccount.keep': 'Keep my account',
  'notice.accountDeleted': 'Your account has been deleted.',
  'mail.accountDeleted.subject': 'Your account was deleted',
  'mail.accountDeleted.body': 'Your {app} account has just been deleted.',
  'mail.accountDeleted.note': 'If this was not you, contact us at once.',
};

export const ja: typeof en = {
  'nav.deleteAccount': '退会',
  'deleteAccount.title': 'アカウントの削除',
  'deleteAccount.intro':
    'アカウント {username} を削除し、すべての端末からログアウトします。元に戻すことはできません。',
  'deleteAccount.submit': 'アカウントを削除',
  'deleteAccount.keep': '削除しない',
  'notice.accountDeleted': 'アカウントを削除しました。',
  'mail.accountDeleted.subject': 'アカウントが削除されました',
  'mail.accountDeleted.body': '{app}のアカウントが削除されました。',
  'mail.accountDeleted.note': 'お心当たりがない場合は、すぐに運営者にご連絡ください。',
};
