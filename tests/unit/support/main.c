#include "support/test.h"

int main(int argc, char **argv) {
    const char *name = argc > 0 ? strstr(argv[0], "unit/") : NULL;
    Suite *suite = suite_create(name != NULL ? name : "unit");
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 600); /* only to end a hang: no test is about time */
    add_tests(tests);
    suite_add_tcase(suite, tests);

    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
