#ifndef ROUNDBOOK_SETTING_H
#define ROUNDBOOK_SETTING_H

/* A field of a policy, as a person gives it: {"min_selected", "3"}. Hyphens may stand for
 * underscores. */
typedef struct {
    const char *name;
    const char *value;
} rbk_setting;

#endif
