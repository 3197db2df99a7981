export const en = {
  'mail.newDevice.subject': 'A login from a new device',
  'mail.newDevice.body':
    'Your account was logged in to from a device that we have not seen before: {device}.',
  'mail.loginCopied.subject': 'A login of yours may have been copied',
  'mail.loginCopied.body':
    'Two devices used the same saved login, so we have ended it. You may have to log in again.',
  'mail.loginCopied.note':
    'Check your devices for malware, change your password, and log out any device that you do not know.',
  'mail.failedLogins.subject': 'Several failed logins to your account',
  'mail.failedLogins.body':
    'Somebody has tried to log in to your account several times, and failed. We tell you this at most once a day.',
  'mail.failedLogins.note':
    'If this was not you, make sure that your password is long and used nowhere else.',
  'mail.failedCodes.subject': 'Several wrong two-factor codes',
  'mail.failedCodes.body':
    'Somebody passed the first step of logging in to your account, and then gave several wrong codes. They may know your password.',
};

export const ja: typeof en = {
  'mail.newDevice.subject': '新しい端末からのログインがありました',
  'mail.newDevice.body': 'これまでに使われたことのない端末からログインがありました：{device}',
  'mail.loginCopied.subject': 'ログイン情報が複製された可能性があります',
  'mail.loginCopied.body':
    '保存された同じログイン情報が2つの端末で使われたため、そのログインを無効にしました。もう一度ログインが必要になる場合があります。',
  'mail.loginCopied.note':
    '端末のウイルスチェックを行い、パスワードを変更して、心当たりのない端末をログアウトしてください。',
  'mail.failedLogins.subject': 'ログインの失敗が続いています',
  'mail.failedLogins.body':
    'お使いのアカウントへのログインが何度か失敗しました。このお知らせは1日に1回までお送りします。',
  'mail.failedLogins.note':
    'お心当たりがない場合は、パスワードが十分に長く、ほかのサービスで使われていないことをご確認ください。',
  'mail.failedCodes.subject': '2段階認証の失敗が続いています',
  'mail.failedCodes.body':
    'ログインの最初の手順が完了したあと、誤ったコードが何度か入力されました。パスワードが知られている可能性があります。',
};
